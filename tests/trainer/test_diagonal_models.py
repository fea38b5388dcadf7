from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from reference import diagonal_densities, random_system, reference_scores
from scipy.special import logsumexp

from phonecat.core.posteriors import Posteriors, compute_posteriors, occupancies_of
from phonecat.language.phones import BEGIN, END, INSIDE, SILENCE, SILENCE_STATES, Tying
from phonecat_trainer.models.clustering import merges
from phonecat_trainer.models.gmm import (
    Gmm,
    GmmStats,
    mix_up,
    moments_of,
    single_gaussian_likelihood,
    update_gmm,
)
from phonecat_trainer.models.lda import LdaStats, MlltStats, estimate_lda, estimate_mllt
from phonecat_trainer.models.tree import ContextStats, find_questions, grow_tree, state_roots


def test_em_never_lowers_the_likelihood():
    system, rng = random_system("gmm"), np.random.default_rng(0)
    states = rng.integers(system.tying.state_count, size=2000)
    features = (rng.normal(size=(2000, 16)) + states[:, None] / 8).astype(np.float32)
    likelihoods = []
    for _ in range(5):
        likelihoods.append(reference_scores(system, features)[np.arange(2000), states].sum())
        found = compute_posteriors(system.acoustics(), features, occupancies_of(states), 12, 0)
        update = update_gmm(system.gmm, GmmStats.gather(features, found, len(system.gmm.weights)))
        assert update.gain > 0
        system = replace(system, densities=update.model)
    assert (np.diff(likelihoods) > 0).all()


def test_mixing_up_gives_gaussians_only_to_states_with_frames():
    gmm = mix_up(Gmm.flat(3, 4), np.array([500.0, 10, 500]), 30, least_count=20, seed=0)
    assert np.diff(gmm.bounds).tolist() == [2, 1, 2]
    np.testing.assert_allclose(gmm.weights @ gmm.means, 0, atol=1e-12)
    assert (gmm.means[0] != gmm.means[1]).all()


def test_lda_finds_fishers_direction_and_whitens_the_classes():
    rng = np.random.default_rng(0)
    classes, mixing, gap = np.arange(20000) % 2, rng.normal(size=(5, 5)), rng.normal(size=5)
    frames = rng.normal(size=(20000, 5)) @ mixing + classes[:, None] * gap
    directions, mean = estimate_lda(LdaStats.gather(frames, classes, 2), 3)
    fisher = np.linalg.solve(mixing.T @ mixing, gap)
    assert abs(directions[0] @ fisher) > 0.999 * np.linalg.norm(directions[0]) * np.linalg.norm(
        fisher
    )
    within = np.cov(((frames - mean)[classes == 0] @ directions.T).T)
    np.testing.assert_allclose(within, np.eye(3), atol=0.05)


def test_mllt_gains_what_it_reports():
    rng = np.random.default_rng(0)
    frames = rng.normal(size=(3000, 4)) @ rng.normal(size=(4, 4))
    gmm = Gmm(np.arange(2), np.ones(1), frames.mean(axis=0)[None], frames.var(axis=0)[None])
    zeros = np.zeros(3000, int)
    update = estimate_mllt(
        MlltStats.gather(gmm, frames, Posteriors(np.arange(3000), zeros, zeros, zeros + 1.0, 0))
    )

    def likelihood(rotation):
        densities = diagonal_densities(frames @ rotation.T, gmm.means @ rotation.T, gmm.variances)
        return logsumexp(densities, axis=1).sum() + 3000 * np.linalg.slogdet(rotation)[1]

    assert update.gain == pytest.approx(likelihood(update.model) - likelihood(np.eye(4)), rel=1e-3)
    np.testing.assert_allclose(np.corrcoef((frames @ update.model.T).T), np.eye(4), atol=0.02)


def test_clustering_always_takes_the_cheapest_merge():
    rng = np.random.default_rng(0)
    moments = np.array(
        [moments_of(rng.normal(rng.normal(size=3), 1, (30, 3))).sum(axis=0) for _ in range(25)]
    )
    left = dict(enumerate(moments))
    for kept, absorbed in merges(moments):
        own = {item: single_gaussian_likelihood(value) for item, value in left.items()}
        losses = {
            (a, b): own[a] + own[b] - single_gaussian_likelihood(left[a] + left[b])
            for a, b in combinations(left, 2)
        }
        assert {kept, absorbed} == set(min(losses, key=losses.get))
        left[kept] = left[kept] + left.pop(absorbed)
    assert len(left) == 1


PHONES = (SILENCE, "a", "e", "m", "n", "s")


@pytest.fixture(scope="module")
def context_stats():
    """m and n sound alike, and change how a following a begins. n is never seen before a."""
    rng = np.random.default_rng(0)
    contexts = rng.integers([0, 0, 0, 0, 0], [6, 4, 3, 6, 6], size=(30000, 5))
    contexts = contexts[(contexts[:, 0] != 1) | (contexts[:, 3] != 4)]
    centres = np.array([[-9, 0], [4, 4], [4, 7], [0, -5], [0.2, -5], [9, -9]])
    frames = centres[contexts[:, 0]] + rng.normal(size=(len(contexts), 2))
    frames[(contexts[:, 0] == 1) & (contexts[:, 2] == 0) & (contexts[:, 3] == 3)] += 3
    frames[(contexts[:, 0] == 5) & (contexts[:, 2] == 2) & (contexts[:, 1] == END)] += 3
    return ContextStats.pool(contexts, moments_of(frames))


def test_questions_group_phones_that_sound_alike(context_stats):
    questions = {tuple(np.flatnonzero(row)) for row in find_questions(context_stats, 6)}
    assert {(3, 4), (1, 2)} <= questions
    assert (1, 3) not in questions


def test_the_tree_splits_where_context_matters(context_stats):
    monophones = Tying.monophone(PHONES).state_count
    tying = grow_tree(context_stats, PHONES, monophones + 2, least_count=20)
    assert tying.state_count == monophones + 2

    def state(*context):
        return tying.lookup(np.array([context]))[0]

    assert state(1, BEGIN, 0, 3, 2) != state(1, BEGIN, 0, 5, 2) == state(1, INSIDE, 0, 2, 0)
    assert state(5, END, 2, 1, 1) != state(5, BEGIN, 2, 1, 1)
    assert [state(0, 3, k, 1, 2) for k in range(SILENCE_STATES)] == list(range(SILENCE_STATES))
    assert state_roots(tying)[state(1, BEGIN, 0, 4, 2)].tolist() == [1, 0]  # unseen


def test_the_tree_stops_when_states_would_starve(context_stats):
    assert grow_tree(context_stats, PHONES, 5000, least_count=1000).state_count == 20
