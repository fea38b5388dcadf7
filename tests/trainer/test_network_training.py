"""The network's gradients, its steps of descent, and the examples that it learns from."""

from dataclasses import replace

import numpy as np
import pytest
from reference import random_system, reference_posteriors, with_random_network

from phonecat.core.acoustics import NETWORK_INPUTS
from phonecat_trainer.data import sounds
from phonecat_trainer.data.shards import SKIPPED, Alignment, Cepstra, Shard, inherit_alignment
from phonecat_trainer.engine import archive
from phonecat_trainer.models.descent import Memory, descend, orthogonalised
from phonecat_trainer.models.network import UNLABELLED, gradient, log_posteriors
from phonecat_trainer.stages.network import batch_of


@pytest.fixture(scope="module")
def network():
    network = with_random_network(random_system("gmm")).network
    weights, biases = (
        tuple(a.astype(float) for a in each) for each in (network.weights, network.biases)
    )
    return replace(network, weights=weights, biases=biases)


@pytest.fixture(scope="module")
def pieces(network):
    rng, outputs = np.random.default_rng(0), len(network.log_priors)
    return [
        (rng.normal(size=(rows, NETWORK_INPUTS)), rng.integers(UNLABELLED, outputs, (rows, 3)))
        for rows in (25, 2, 14)
    ]


def cross_entropy(network, pieces):
    """Each piece by itself, so that a batch must keep them apart to agree."""
    return -sum(
        np.take_along_axis(reference_posteriors(network, inputs), labels, 1)[labels >= 0].sum()
        for inputs, labels in pieces
    )


def test_the_forward_pass_follows_the_equations(network, pieces):
    expected = reference_posteriors(network, pieces[0][0])[network.delay :]
    np.testing.assert_allclose(log_posteriors(network, pieces[0][0]), expected, atol=1e-9)
    found = gradient(network, batch_of(pieces, network.gap))
    assert found.loss == pytest.approx(cross_entropy(network, pieces))


@pytest.mark.parametrize("name", ["weights", "biases"])
def test_the_gradients_agree_with_finite_differences(network, pieces, name):
    found, rng = gradient(network, batch_of(pieces, network.gap)), np.random.default_rng(1)
    for layer, values in enumerate(getattr(network, name)):
        direction = rng.normal(size=values.shape)

        def loss(step, layer=layer, direction=direction):
            moved = list(getattr(network, name))
            moved[layer] = moved[layer] + step * direction
            return cross_entropy(replace(network, **{name: tuple(moved)}), pieces)

        slope = (loss(1e-7) - loss(-1e-7)) / 2e-7
        assert (getattr(found, name)[layer] * direction).sum() == pytest.approx(slope, rel=1e-4)


@pytest.mark.parametrize("shape", [(32, 96), (96, 32)])
def test_orthogonalising_keeps_the_singular_vectors_and_levels_the_values(shape):
    left, _, right = np.linalg.svd(np.random.default_rng(0).normal(size=shape), full_matrices=False)
    found = left.T @ orthogonalised(left * np.geomspace(1, 0.02, 32) @ right) @ right.T
    np.testing.assert_allclose(found, np.diag(found.diagonal()), atol=1e-9)
    assert 0.6 < found.diagonal().min() < found.diagonal().max() < 1.3


def test_adam_takes_the_published_steps():
    rng, values, expected = np.random.default_rng(0), np.zeros(5), np.zeros(5)
    memory, first, second = Memory.of(values, orthogonal=False), 0, 0
    for step in range(1, 20):
        slope = rng.normal(size=5)
        first, second = 0.9 * first + 0.1 * slope, 0.99 * second + 0.01 * slope**2
        change = first / (1 - 0.9**step) / np.sqrt(second / (1 - 0.99**step))
        expected = expected * (1 - 0.01 * 0.1) - 0.01 * change
        descend(values, slope, memory, 0.01, 0.1, step)
    np.testing.assert_allclose(values, expected, atol=1e-6)


@pytest.mark.parametrize("rate", [8000, 16000])
def test_every_scene_is_finite_and_of_its_own(rate):
    voices = [np.sin(np.arange(rate // 3) * hz / rate) for hz in (900, 1300)]
    scenes = [sounds.scene(rate, rate, np.random.default_rng(seed), voices) for seed in range(40)]
    np.testing.assert_allclose(np.mean(np.square(scenes), axis=1), 1, rtol=1e-3)
    assert len({scene.tobytes() for scene in scenes}) == len(scenes)


def test_a_copys_padding_is_labelled_as_silence(tmp_path):
    def shard(name, frames, starts):
        cepstra = Cepstra(np.zeros((sum(frames), 1)), np.cumsum([0, *frames]), starts, np.ones(2))
        archive.save(tmp_path / name, cepstra)
        return Shard(name, "", sum(frames))

    contexts = np.zeros((12, 5), np.int16)
    contexts[:6, 0], contexts[6:] = 3, SKIPPED
    aligned = Alignment.of_frames(contexts, np.array([0, 6, 12]), np.array([0, np.nan]))
    original = replace(shard("original", (6, 6), np.zeros(2)), aligned=aligned)
    copy = inherit_alignment((shard("copy", (23, 16), np.array([-11, -10])), original), tmp_path)
    found = copy.alignment.frame_contexts()
    assert found[:, 0].tolist() == [0] * 10 + [3] * 8 + [0] * 5 + [SKIPPED] * 16
    assert found[:10, 2].tolist() == [0, 0, 1, 1, 2, 2, 3, 3, 4, 4]
    assert found[18:23, 2].tolist() == [0, 1, 2, 3, 4]
