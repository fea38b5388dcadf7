"""fMLLR against its objective, written out frame by frame from the unquantised model."""

import numpy as np
import pytest
from reference import random_system, reference_scores
from scipy.optimize import minimize

from phonecat.adaptation.fmllr import FmllrStats, estimate_transform, identity, transformed
from phonecat.adaptation.gaussians import Gaussians
from phonecat_trainer.arrays import owners_of

FEATURES = 8


@pytest.fixture(scope="module", params=["gmm", "sgmm", "phonecat"])
def system(request):
    return random_system(request.param, features=FEATURES, gaussians=8)


def speak(system, frames, seed=0):
    """Synthetic frames of a stranger, their states, and the transform that fits them."""
    rng, model = np.random.default_rng(seed), system.densities
    weights = model.weights if system.kind == "gmm" else model.substate_weights
    units = rng.choice(len(weights), frames, p=weights / weights.sum())
    noise = rng.normal(size=(frames, FEATURES))
    if system.kind == "gmm":
        clean = model.means[units] + noise * np.sqrt(model.variances[units])
    else:
        logits = model.log_weights()[units]
        shared = (logits + rng.gumbel(size=logits.shape)).argmax(axis=1)
        clean = np.einsum("tds,ts->td", model.projections[shared], model.vectors[units])
        clean += np.einsum("tab,tb->ta", np.linalg.cholesky(model.covariances)[shared], noise)
    truth = identity(FEATURES) + rng.normal(0, 0.1, (FEATURES, FEATURES + 1))
    features = np.linalg.solve(truth[:, :-1], (clean - truth[:, -1]).T).T
    return np.ascontiguousarray(features, np.float32), owners_of(model.bounds)[units], truth


def em_step(gaussians, features, states, transform, prior_frames=0.0):
    shares = gaussians.shares(transformed(features, transform), states, np.ones(len(states)))
    stats = FmllrStats.gather(gaussians, features, shares)
    return estimate_transform(gaussians, stats, prior_frames), shares


def test_the_estimate_is_the_optimum_that_scipy_finds(system):
    features, states, _ = speak(system, 300)
    found, shares = em_step(Gaussians(system.acoustics()), features, states, identity(FEATURES))
    if system.kind == "gmm":
        covariances = system.gmm.variances[:, None] * np.eye(FEATURES)
    else:
        covariances = system.subspace.covariances
    whiteners = np.linalg.inv(np.linalg.cholesky(covariances))[shares.owners]
    frames = features[shares.frames].astype(float)

    def loss(values):
        matrix, bias = np.split(values.reshape(FEATURES, -1), [FEATURES], axis=1)
        white = np.einsum("tab,tb->ta", whiteners, frames @ matrix.T + bias.T - shares.means)
        distance = np.average((white**2).sum(axis=1), weights=shares.weights)
        return distance / 2 - np.linalg.slogdet(matrix)[1]

    best = minimize(loss, identity(FEATURES).ravel(), method="BFGS")
    assert loss(identity(FEATURES).ravel()) - best.fun > 0.1
    assert loss(found.ravel()) == pytest.approx(best.fun, abs=1e-3)


def test_em_raises_the_likelihood_and_finds_the_true_transform(system):
    features, states, truth = speak(system, 12_000)
    gaussians, transform, likelihoods = Gaussians(system.acoustics()), identity(FEATURES), []
    for _ in range(15):
        scores = reference_scores(system, transformed(features[:1500], transform))
        jacobian = np.linalg.slogdet(transform[:, :-1])[1]
        likelihoods.append(scores[np.arange(1500), states[:1500]].mean() + jacobian)
        transform, _ = em_step(gaussians, features, states, transform)
    assert (np.diff(likelihoods[:4]) > 0).all()
    assert np.linalg.norm(transform - truth) < 0.3 * np.linalg.norm(identity(FEATURES) - truth)


def test_the_prior_keeps_a_few_frames_from_changing_much(system):
    features, states, _ = speak(system, 5)  # fewer than there are features
    gaussians = Gaussians(system.acoustics())
    transform, _ = em_step(gaussians, features, states, identity(FEATURES), prior_frames=300)
    others, _, _ = speak(system, 500, seed=1)
    assert 0 < np.abs(transformed(others, transform) - others).mean() < 0.15 * others.std()
