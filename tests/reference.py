"""Plain float64 scoring, straight from the definitions, and small random models to score."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp, softmax
from scipy.stats import multivariate_normal, norm

from phonecat.language.phones import SILENCE, Tying
from phonecat_trainer.models.features import Analysis, Features
from phonecat_trainer.models.gmm import Gmm
from phonecat_trainer.models.network import Blend, Network
from phonecat_trainer.models.subspace import SHORTLIST, SubspaceModel
from phonecat_trainer.models.system import System
from phonecat_trainer.models.ubm import Ubm


def diagonal_densities(features, means, variances):
    return norm.logpdf(features[:, None], means, np.sqrt(variances)).sum(axis=2)


def select_gaussians(ubm, features, selected=8):
    """(frames, gaussians): which ones the diagonal pass and then the full pass keep."""
    diagonal = diagonal_densities(features, ubm.means, ubm.variances)
    full = (
        np.array(
            [
                multivariate_normal(*each).logpdf(features)
                for each in zip(ubm.means, ubm.covariances, strict=True)
            ]
        )
        .reshape(len(ubm.means), -1)
        .T
    )
    full[(-diagonal).argsort(axis=1).argsort(axis=1) >= SHORTLIST] = -np.inf
    return (-full).argsort(axis=1).argsort(axis=1) < selected


def subspace_terms(model, features):
    """log c_u w_ui N(x; M_i v_u, Sigma_i): (frames, substates, gaussians)."""
    weights = softmax(model.vectors @ model.weight_projections.T, axis=1)
    terms = np.empty((len(features), *weights.shape))
    for i, covariance in enumerate(model.covariances):
        root = np.linalg.cholesky(covariance)
        white = np.linalg.solve(root, features.T).T
        means = np.linalg.solve(root, model.projections[i] @ model.vectors.T).T
        distances = (white**2).sum(axis=1)[:, None] - 2 * white @ means.T + (means**2).sum(axis=1)
        terms[:, :, i] = -(distances + np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2
    return terms + np.log(weights * model.substate_weights[:, None])


def reference_scores(system, features):
    """(frames, states) from the unquantised model."""
    model, features = system.densities, np.asarray(features, np.float64)
    if isinstance(model, Gmm):
        units = diagonal_densities(features, model.means, model.variances) + np.log(model.weights)
    else:
        selected = select_gaussians(model.ubm, features)
        units = logsumexp(subspace_terms(model, features), axis=2, b=selected[:, None])
    return np.logaddexp.reduceat(units, model.bounds[:-1], axis=1)


def reference_posteriors(network, inputs):
    """tdnn.h's equations, a step at a time. The answers come `delay` steps late."""

    def unit(layer, x):
        units = np.maximum(network.weights[layer].astype(float) @ x + network.biases[layer], 0)
        return units / np.sqrt(np.mean(units**2) + 1e-3)

    hidden = dict(enumerate(unit(0, x) for x in inputs))
    for layer, (skip, *taps) in enumerate(network.lags, 1):
        below = defaultdict(lambda: np.zeros(network.width), hidden)
        hidden = {
            t: unit(layer, np.concatenate([below[t - tap] for tap in taps]))
            + 0.66 * below[t - skip]
            for t in range(len(inputs))
        }
    logits = np.array([*hidden.values()]) @ network.weights[-1].T + network.biases[-1]
    return logits - logsumexp(logits, axis=1, keepdims=True)


def with_random_network(system, width=32, seed=0):
    rng, outputs = np.random.default_rng(seed), system.tying.state_count - 4
    network = Network.random(width, outputs)
    network = replace(
        network,
        weights=(*network.weights[:-1], rng.normal(0, 0.3, (outputs, width)).astype("f4")),
        biases=tuple(rng.normal(0, 0.3, len(each)).astype("f4") for each in network.biases),
        blend=Blend(1.5, 0.4, 0.8, 0.5, 4.0, 6.0, 1.2),
        log_priors=np.log(rng.dirichlet(np.full(outputs, 5))),
        pitch=system.features.analysis.pitch,
    )
    return replace(system, network=network)


def random_system(kind, seed=0, *, phones=4, gaussians=21, features=16, classes=1, pitch=False):
    """A monophone "gmm", "sgmm" or "phonecat" system of 8 kHz with no training behind it."""
    rng = np.random.default_rng(seed)
    tying = Tying.monophone([SILENCE, *"abcdefghij"[: phones - 1]])
    states = tying.state_count
    cepstra = 13 + 2 * pitch
    plain = Features.plain(Analysis(8000, 23, cepstra, 20, 3800, pitch), context=4, prior_frames=50)
    frontend = plain.transformed(rng.normal(0, 0.01, (features, 9 * cepstra)))
    sizes = rng.integers(1, 12 if kind == "gmm" else 4, states)
    bounds = np.concatenate([[0], np.cumsum(sizes)])
    weights = np.concatenate([rng.dirichlet(np.full(size, 3.0)) for size in sizes])
    if kind == "gmm":
        shape = (len(weights), features)
        model = Gmm(bounds, weights, rng.normal(size=shape), rng.uniform(0.5, 2, shape))
    else:
        roots = rng.normal(0, 0.15, (gaussians, features, features)) + np.eye(features)
        covariances = roots @ roots.swapaxes(1, 2) + 0.2 * np.eye(features)
        ubm = Ubm(rng.normal(size=(gaussians, features)), covariances)
        if kind == "sgmm":
            model = SubspaceModel.sgmm(ubm, states, 6)
            projections = model.projections + rng.normal(0, 0.2, model.projections.shape)
        else:
            of_state = np.arange(states) % phones
            model = SubspaceModel.phonecat(
                ubm, tying.phones, of_state, np.arange(gaussians) % classes
            )
            transforms = model.clusters.transforms
            clusters = replace(
                model.clusters, transforms=transforms + rng.normal(0, 0.05, transforms.shape)
            )
            model, projections = replace(model, clusters=clusters), clusters.projections()
        vectors = np.repeat(model.vectors, sizes, axis=0)
        model = replace(
            model,
            projections=projections,
            weight_projections=rng.normal(0, 0.5, model.weight_projections.shape),
            covariances=0.8 * covariances,
            bounds=bounds,
            vectors=vectors + rng.normal(0, 0.3, vectors.shape),
            substate_weights=weights,
        )
    return System(frontend, tying, model, rng.uniform(0.3, 0.8, states))
