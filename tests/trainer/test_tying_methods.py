"""State vectors, k-means, context transforms and placement, each against a plain reference."""

import itertools

import numpy as np
import pytest
from scipy.cluster.vq import kmeans2
from scipy.linalg import subspace_angles
from scipy.stats import multivariate_normal, norm

from phonecat.language.phones import SILENCE_STATES
from phonecat_trainer.arrays import bounds_of, group_sums, owners_of
from phonecat_trainer.models.derived import (
    Interpolation,
    MapAdaptation,
    SharedTransforms,
    copy_states,
    extended,
    mllr_step,
)
from phonecat_trainer.models.gmm import Gmm, moments_of
from phonecat_trainer.models.kmeans import centres_of, kmeans
from phonecat_trainer.models.placement import Census, place_contexts, root_count, roots_of
from phonecat_trainer.models.state_vectors import FactorStats, Variability, train_variability
from phonecat_trainer.models.transform_tree import grow_transform_tree
from phonecat_trainer.models.tree import ContextStats
from phonecat_trainer.stages.contexts import number_classes

FEATURES = 4


@pytest.fixture
def rng():
    return np.random.default_rng(6)


def random_gmm(rng, sizes):
    shape = (sum(sizes), FEATURES)
    weights = np.concatenate([rng.dirichlet(np.ones(size)) for size in sizes])
    return Gmm(bounds_of(sizes), weights, 2 * rng.normal(size=shape), rng.uniform(0.5, 2, shape))


def sample(rng, gmm, means, count):
    """Frames about `means`, the Gaussian of each, and each Gaussian's moments."""
    gaussians = rng.integers(len(means), size=count)
    frames = rng.normal(means[gaussians], np.sqrt(gmm.variances[gaussians]))
    return frames, gaussians, group_sums(moments_of(frames), gaussians, len(means))


def factor_stats(rng, ubm, matrix, states, frames):
    """`matrix` is in the UBM's deviations."""
    shifts = (matrix @ rng.normal(size=(matrix.shape[2], states))).transpose(2, 0, 1)
    drawn = [sample(rng, ubm, ubm.means + each * ubm.variances**0.5, frames) for each in shifts]
    moments = np.array([each[2] for each in drawn])
    return drawn, FactorStats.centred(ubm, moments[:, :, 0], moments[:, :, 1 : 1 + FEATURES])


def test_vectors_and_objective_are_those_of_the_joint_gaussian(rng):
    ubm, matrix = random_gmm(rng, [3]), rng.normal(size=(3, FEATURES, 2))
    drawn, stats = factor_stats(rng, ubm, matrix, states=5, frames=6)
    vectors, gain = [], 0
    for frames, gaussians, _ in drawn:
        noise = ubm.variances[gaussians].ravel()
        loadings = matrix[gaussians].reshape(-1, 2) * np.sqrt(noise)[:, None]
        offsets = (frames - ubm.means[gaussians]).ravel()
        covariance = np.diag(noise) + loadings @ loadings.T
        vectors.append(loadings.T @ np.linalg.solve(covariance, offsets))
        gain += multivariate_normal(cov=covariance).logpdf(offsets)
        gain -= norm(scale=np.sqrt(noise)).logpdf(offsets).sum()
    np.testing.assert_allclose(Variability(matrix).vectors(stats), vectors, atol=1e-9)
    assert Variability(matrix).improved(stats).gain == pytest.approx(gain)


def test_em_never_falls_and_ends_where_the_gradient_vanishes(rng):
    ubm, truth = random_gmm(rng, [3]), rng.normal(size=(3, FEATURES, 2))
    _, stats = factor_stats(rng, ubm, truth, states=600, frames=10)  # more than one block
    model, gains = Variability.start(3, FEATURES, 2), []
    for _ in range(30):
        update = model.improved(stats)
        model = update.model
        gains.append(update.gain)
    assert np.diff(gains).min() > -1e-6
    nudge = 1e-4 * rng.normal(size=truth.shape)
    up, down = (Variability(model.matrix + each).improved(stats).gain for each in (nudge, -nudge))
    assert abs(up - down) / 2e-4 < 0.01
    found = train_variability(stats, 2).matrix
    assert subspace_angles(found.reshape(-1, 2), truth.reshape(-1, 2)).max() < 0.1


def test_the_metric_gives_the_divergence_between_two_states(rng):
    matrix, weights = rng.normal(size=(3, FEATURES, 5)), rng.dirichlet(np.ones(3))
    apart = rng.normal(size=5)
    expected = weights @ ((matrix @ apart) ** 2).sum(axis=1)
    assert ((apart @ Variability(matrix).metric(weights)) ** 2).sum() == pytest.approx(expected)


def test_kmeans_finds_planted_clusters_and_keeps_groups_apart(rng):
    planted = rng.integers(5, size=300)
    points = 8 * rng.normal(size=(5, FEATURES))[planted] + rng.normal(size=(300, FEATURES))
    groups = (planted > 2).astype(int)
    labels = kmeans(points, rng.uniform(1, 3, 300), groups, 5)
    assert len(set(zip(groups, labels, strict=True))) == 5
    assert len(set(zip(groups, labels, planted, strict=True))) == 5


def test_kmeans_ends_where_scipy_stays_with_weights_as_repeats(rng):
    points, weights = rng.normal(size=(80, 2)), rng.integers(1, 5, 80)
    labels = kmeans(points, weights, np.zeros(80, int), 6)
    centres = centres_of(points, weights, labels)
    theirs, _ = kmeans2(points.repeat(weights, axis=0), centres, minit="matrix")
    np.testing.assert_allclose(centres, theirs)


def test_kmeans_starves_no_cluster_and_splits_no_equal_points(rng):
    points, weights, groups = rng.normal(size=(50, 2)), np.ones(50), np.zeros(50, int)
    sizes = np.bincount(kmeans(points, weights, groups, 40, least_weight=7))
    assert sizes.min() >= 7 and len(sizes) > 2
    assert not kmeans(np.ones((50, 2)), weights, groups, 5).any()


def test_map_keeps_nine_tenths_of_the_weight_and_leans_on_the_ubm(rng):
    ubm = random_gmm(rng, [4])
    counts = np.array([[5, 60, 4, 31], [0, 0, 0, 0], [25, 25, 25, 25]], float)
    heard = rng.normal(size=(3, 4, FEATURES))
    moments = counts[:, :, None] * np.dstack([np.ones((3, 4)), heard, heard**2 + 1])
    _, gmm = MapAdaptation.of_ubm(ubm, moments, relevance=10)
    assert np.diff(gmm.bounds).tolist() == [2, 1, 4]
    np.testing.assert_allclose(gmm.weights[:3], [60 / 91, 31 / 91, 1], atol=1e-4)
    share = 60 / 70
    np.testing.assert_allclose(gmm.means[0], share * heard[0, 1] + (1 - share) * ubm.means[1])
    np.testing.assert_allclose(gmm.means[2], ubm.means[0])


def test_interpolation_is_least_squares_over_the_frames(rng):
    base, neighbours = random_gmm(rng, [3, 2]), rng.normal(size=(2, FEATURES))
    owners = owners_of(base.bounds)
    frames, gaussians, moments = sample(
        rng, base, 0.8 * base.means + 0.3 * neighbours[owners], 3000
    )
    rule = Interpolation(base, neighbours, np.array([True, False]), stiffness=1e-9)
    frames, gaussians = frames[gaussians < 3], gaussians[gaussians < 3]
    deviations = np.sqrt(base.variances[gaussians])
    design = [(term / deviations).ravel() for term in (base.means[gaussians], neighbours[0])]
    expected = np.linalg.lstsq(np.transpose(design), (frames / deviations).ravel(), rcond=None)[0]
    np.testing.assert_allclose(rule.weights(moments), [expected, (1, 0)], atol=1e-6)
    np.testing.assert_allclose(expected, (0.8, 0.3), atol=0.05)
    means = rule.estimate(moments).means
    np.testing.assert_allclose(
        means[:3], expected[0] * base.means[:3] + expected[1] * neighbours[0]
    )
    np.testing.assert_array_equal(means[3:], base.means[3:])


@pytest.mark.parametrize("size", [1, 3, FEATURES + 1, 12])
def test_mllr_is_ridge_regression_however_few_the_gaussians(rng, size):
    base = random_gmm(rng, [size])
    frames, gaussians, moments = sample(rng, base, base.means + rng.normal(size=FEATURES), 40)
    step = mllr_step(base, np.arange(size), moments, stiffness=2.0)
    for row in range(FEATURES):
        deviations = np.sqrt(base.variances[gaussians, row])
        design = extended(base.means)[gaussians] / deviations[:, None]
        targets = (frames - base.means[gaussians])[:, row] / deviations
        design = np.vstack([design, np.sqrt(2) * np.eye(FEATURES + 1)])
        expected = np.linalg.lstsq(design, np.pad(targets, (0, FEATURES + 1)), rcond=None)[0]
        np.testing.assert_allclose(step[row], expected, atol=1e-9)
    assert not mllr_step(base, np.arange(size), 0 * moments, stiffness=2.0).any()


def test_a_cluster_lends_its_transform_to_a_state_without_frames(rng):
    base = copy_states(random_gmm(rng, [8, 3]), np.array([0, 1, 1]))
    truth = base.means @ (np.eye(FEATURES) + 0.2 * rng.normal(size=(FEATURES, FEATURES))) + 1
    moments = sample(rng, base, truth, 200_000)[2]
    moments[8:11] = 0
    means = SharedTransforms(base, np.array([0, 0, -1]), 1e-3).estimate(moments).means
    np.testing.assert_allclose(means[:11], truth[:11], atol=0.15)
    np.testing.assert_array_equal(means[11:], base.means[11:])


@pytest.mark.parametrize("threshold", [1e4, 300, 40, 5, 0])
def test_the_tree_is_the_papers_recursion_at_any_threshold(rng, threshold):
    transforms, frames = rng.normal(size=(40, 2, 3)), rng.uniform(1, 5, 40)

    def clusters(rows):
        def distances(to):
            return np.linalg.norm(transforms[rows] - to, axis=(1, 2))

        from_average = distances(np.average(transforms[rows], axis=0, weights=frames[rows]))
        if len(rows) == 1 or frames[rows] @ from_average**2 <= threshold:
            return {tuple(rows)}
        from_right = distances(transforms[rows[from_average.argmax()]])
        right = from_right < distances(transforms[rows[from_right.argmax()]])
        return clusters(rows[right]) | clusters(rows[~right])

    tree = grow_transform_tree(transforms, frames)
    labels = tree.labels(tree.cluster_count(threshold))
    found = {tuple(np.flatnonzero(labels == label)) for label in set(labels)}
    assert found == clusters(np.arange(40))


def test_every_context_is_placed_and_unseen_ones_follow_like_neighbours():
    """The first state of `a` has one sound after p and b, which are alike, and another after s."""
    phones = ("<sil>", "a", "p", "b", "s", "z")
    sounds = {1: -7.0, 2: 0.0, 3: 0.3, 4: 6.0, 5: 6.3}
    rows = [((phone, 0, 2, 0, 0), 50, sound) for phone, sound in sounds.items()]
    rows += [((1, 0, 0, left, 1), 400, 0.0) for left in (2, 4)]
    rows += [((1, 0, 0, 2, 3), 2, 0.0), ((1, 0, 0, 2, 4), 300, 0.0)]
    contexts = np.array([context for context, _, _ in rows])
    moments = np.array([[count, count * mean, count] for _, count, mean in rows])
    census = Census.of(ContextStats.pool(contexts, moments), phones, True, 1)
    after_p, after_s, brief, long = census.find(contexts[5:])
    firsts, classes = number_classes(census, np.array([after_p, after_s]), np.array([0, 1]))
    fits = np.zeros((len(classes), 2))
    fits[[after_p, after_s, brief, long]] = [(1, -1), (-1, 1), (-1, 1), (-1, 1)]
    fits[[after_p, after_s]] *= 3
    tying = place_contexts(census, firsts, classes, fits)

    def placed(left, right):
        return tying.lookup(np.array([(1, 0, 0, left, right)]))[0] - SILENCE_STATES

    assert (placed(2, 1), placed(4, 1)) == (0, 1)
    assert (placed(3, 1), placed(5, 1)) == (0, 1)  # never seen
    assert (placed(2, 3), placed(2, 4)) == (0, 1)  # two frames do not outweigh their neighbours
    every = np.array(list(itertools.product(range(1, 6), range(4), range(3), range(6), range(6))))
    assert tying.state_count == root_count(phones) + 1
    np.testing.assert_array_equal(owners_of(firsts)[tying.lookup(every)], roots_of(every))
