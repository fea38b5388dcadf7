import numpy as np
import pytest
from reference import random_system, reference_scores, select_gaussians, subspace_terms
from scipy.special import softmax

from phonecat.core import ffi, lib
from phonecat.core.posteriors import compute_posteriors, occupancies_of


@pytest.mark.parametrize("kernels", ["best", "portable"])
@pytest.mark.parametrize(
    ("kind", "gaussians"), [("gmm", 0), ("sgmm", 21), ("phonecat", 40), ("sgmm", 5)]
)
def test_scores_match_the_float64_reference(monkeypatch, kernels, kind, gaussians):
    monkeypatch.setenv("PHONECAT_KERNELS", kernels)
    if kernels == "portable":
        assert ffi.string(lib.pc_kernels_name()) == b"portable"
    system = random_system(kind, gaussians=gaussians)
    features = np.random.default_rng(1).normal(size=(60, 16)).astype(np.float32)
    scores = system.acoustics().score(features)
    np.testing.assert_allclose(scores, reference_scores(system, features), atol=5e-3)


def test_posteriors_match_the_float64_reference():
    system = random_system("sgmm")
    model, rng = system.subspace, np.random.default_rng(2)
    features = rng.normal(size=(40, 16)).astype(np.float32)
    states = rng.integers(system.tying.state_count, size=40)
    found = compute_posteriors(system.acoustics(), features, occupancies_of(states), 32, 0)

    terms = subspace_terms(model, features.astype(float))
    owners = np.repeat(np.arange(system.tying.state_count), np.diff(model.bounds))
    allowed = (owners == states[:, None])[:, :, None] & select_gaussians(model.ubm, features)[
        :, None
    ]
    actual = np.zeros_like(terms)
    actual[found.frames, found.units, found.gaussians] = found.weights
    expected = softmax(np.where(allowed, terms, -np.inf), axis=(1, 2))
    np.testing.assert_allclose(actual, expected, atol=2e-3)
    total = reference_scores(system, features)[np.arange(40), states].sum()
    assert found.log_likelihood == pytest.approx(total, abs=0.05)
