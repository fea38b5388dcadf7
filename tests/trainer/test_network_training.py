"""The network's gradients, its steps of descent, and the examples that it learns from."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from reference import random_system, reference_posteriors, with_random_network

from phonecat.core.acoustics import NETWORK_INPUTS
from phonecat.language.phones import ALONE, SILENCE_STATES, UNLABELLED, Tying
from phonecat_trainer.data import sounds
from phonecat_trainer.data.mixed_pitch import mixed_pitch
from phonecat_trainer.data.mixing import Mixing
from phonecat_trainer.data.phrases import FrameLabels
from phonecat_trainer.data.shards import SKIPPED, Alignment, Cepstra, Shard, inherit_alignment
from phonecat_trainer.engine import archive
from phonecat_trainer.engine.job import open_job
from phonecat_trainer.models.descent import Memory, descend, orthogonalised
from phonecat_trainer.models.network import Network, SequenceLoss, gradient
from phonecat_trainer.models.products import rough_product
from phonecat_trainer.models.sequences import LEAK, TOLERANCE, Bigram, sequence_errors
from phonecat_trainer.stages.network import NetworkPlan, batch_of, fit_network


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
    found = gradient(network, batch_of(pieces, network.longest_lag))
    assert found.loss == pytest.approx(cross_entropy(network, pieces))


@pytest.mark.parametrize("name", ["weights", "biases"])
def test_the_gradients_agree_with_finite_differences(network, pieces, name):
    found, rng = gradient(network, batch_of(pieces, network.longest_lag)), np.random.default_rng(1)
    for layer, values in enumerate(getattr(network, name)):
        direction = rng.normal(size=values.shape)

        def loss(step, layer=layer, direction=direction):
            moved = list(getattr(network, name))
            moved[layer] = moved[layer] + step * direction
            return cross_entropy(replace(network, **{name: tuple(moved)}), pieces)

        slope = (loss(1e-7) - loss(-1e-7)) / 2e-7
        assert (getattr(found, name)[layer] * direction).sum() == pytest.approx(slope, rel=1e-4)


def test_further_outputs_learn_the_targets_that_follow_the_inputs(network, pieces):
    rng, (inputs, labels) = np.random.default_rng(2), pieces[0]
    targets = rng.normal(size=(len(inputs), 4)) * (np.arange(len(inputs)) % 3 > 0)[:, None]
    head, offsets = rng.normal(size=(4, network.width)), rng.normal(size=4)
    taught = replace(
        network,
        weights=(*network.weights[:-1], np.vstack([network.weights[-1], head])),
        biases=(*network.biases[:-1], np.append(network.biases[-1], offsets)),
    )
    found = gradient(taught, batch_of([(np.hstack([inputs, targets]), labels)], 0))
    direction = rng.normal(size=network.weights[0].shape)

    def loss(step):
        first = network.weights[0] + step * direction
        moved = replace(network, weights=(first, *network.weights[1:]))
        misses = moved.forward(inputs, np.zeros(0, int))[1] @ head.T + offsets - targets
        return cross_entropy(moved, pieces[:1]) + 3 * np.square(misses[targets.any(axis=1)]).sum()

    slope = (loss(1e-7) - loss(-1e-7)) / 2e-7
    assert (found.weights[0] * direction).sum() == pytest.approx(slope, rel=1e-4)


def test_the_sequence_criterion_agrees_with_a_sum_over_every_path():
    rng, steps, outputs = np.random.default_rng(0), 5, 5
    labels = np.sort(rng.integers(outputs, size=3 * steps)).reshape(steps, 3)
    bigram = Bigram.count([labels, rng.integers(outputs, size=(4, 3))], outputs)
    chances = bigram.onward.toarray() + LEAK * bigram.unigram.astype(float)
    np.testing.assert_allclose(chances.sum(axis=1), 1, rtol=1e-5)
    scores = rng.normal(size=(steps, outputs)).astype("f4")
    paths = np.array(list(product(range(outputs), repeat=steps)))
    weights = bigram.unigram[paths[:, 0]] * chances[paths[:, :-1], paths[:, 1:]].prod(axis=1)
    weights *= np.exp(scores[np.arange(steps), paths].sum(axis=1))
    near = [labels.ravel()[max(3 * t - TOLERANCE, 0) : 3 * t + 3 + TOLERANCE] for t in range(steps)]
    right = weights * np.all([np.isin(paths[:, t], near[t]) for t in range(steps)], axis=0)
    shares = weights / weights.sum() - right / right.sum()
    expected = np.array([np.bincount(paths[:, t], shares, outputs) for t in range(steps)])

    # Twice, with a row between that parts the two.
    twice = np.vstack([labels, np.full((1, 3), UNLABELLED), labels])
    errors, loss = sequence_errors(bigram, np.vstack([scores, scores[:1], scores]), twice, beam=0)
    assert loss == pytest.approx(2 * np.log(weights.sum() / right.sum()), rel=1e-4)
    np.testing.assert_allclose(
        errors, np.vstack([expected, np.zeros(outputs), expected]), atol=1e-5
    )


def test_the_gradient_with_lattice_free_mmi_agrees_with_finite_differences(network, pieces):
    bigram = Bigram.count((labels for _, labels in pieces), len(network.log_priors))
    batch, sequence = batch_of(pieces, network.longest_lag), SequenceLoss(bigram, 30, 0.5, 0.6)
    direction = np.random.default_rng(1).normal(size=network.weights[-1].shape)

    def loss(step):
        weights = (*network.weights[:-1], network.weights[-1] + step * direction)
        found = gradient(replace(network, weights=weights), batch, sequence)
        return found.loss + 30 * found.sequence_loss

    slope = (gradient(network, batch, sequence).weights[-1] * direction).sum()
    assert slope == pytest.approx((loss(1e-3) - loss(-1e-3)) / 2e-3, rel=0.02)


def test_a_stopped_network_goes_on_from_its_last_epoch(tmp_path):
    start, seeds = Network.random(16, 5, 7, ((1, 0, 1),)), []
    plan = NetworkPlan(4, 600, 64, 1e-2, 0.1, Mixing(), sequence_weight=1, plain_epochs=1)

    def fit(folder, stop=None):
        def examples(order, _):
            seeds.append(order[1])
            if len(seeds) == stop:
                raise KeyboardInterrupt
            inputs = np.random.default_rng(order[1]).standard_normal((200, 7), np.float32)
            return [(inputs, inputs[:, :5].argmax(axis=1)[:, None].repeat(3, axis=1))]

        with open_job(folder, workers=2, quiet=True) as job:
            return archive.digest(fit_network(job, start, plan, examples, [0], 600))

    with pytest.raises(KeyboardInterrupt):
        fit(tmp_path / "stopped", stop=3)
    assert fit(tmp_path / "stopped") == fit(tmp_path / "whole")
    assert seeds[:5] == [seeds[5 + epoch] for epoch in (0, 1, 2, 2, 3)]
    assert not list(tmp_path.glob("*/stages/epoch-*"))


def test_the_pitch_of_a_mixture_is_that_of_whichever_is_louder():
    rng = np.random.default_rng(0)
    own, stray = np.full((20, 2), (3.0, 27.0)), np.full((20, 2), (-2.0, 9.0))
    found = mixed_pitch(own, stray, np.repeat([1.0, 0.0], 10), rng)
    np.testing.assert_allclose(found[2:8], own[2:8], rtol=0.25)
    np.testing.assert_allclose(found[12:], stray[12:])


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


@pytest.mark.parametrize("shape", [(1, 1, 1), (7, 3, 5), (6, 64, 64), (97, 131, 70), (16, 33, 129)])
@pytest.mark.parametrize("order", ["CC", "CF", "FC", "FF"])
def test_a_rough_product_is_right_to_its_rounding(shape, order):
    rng = np.random.default_rng(0)
    left = rng.normal(size=shape[:2]).astype(np.float32, order[0])
    right = rng.normal(size=shape[1:]).astype(np.float32, order[1])
    left *= rng.choice([0, 1e-8, 1, 1e8], (len(left), 1)).astype(np.float32)
    error = rough_product(left, right) - left.astype(np.float64) @ right
    lengths = np.outer(np.linalg.norm(left, axis=1), np.linalg.norm(right, axis=0))
    assert (np.abs(error) <= 1e-4 * lengths).all()


@pytest.mark.parametrize("inner", [2, 5000])
def test_a_rough_product_of_a_vector_with_itself_does_not_overflow(inner):
    rows = np.stack([np.ones(inner), -np.ones(inner), np.eye(1, inner)[0]]).astype(np.float32)
    np.testing.assert_allclose(rough_product(rows, rows.T), rows @ rows.T, rtol=3e-3)


def test_a_phrase_cut_from_a_sentence_has_silence_for_its_neighbours():
    def grid(phone, _position, state):  # a state for each pair of neighbours
        return SILENCE_STATES + 9 * (3 * (phone - 1) + state) + np.arange(9).reshape(3, 3)

    def spoken(*phones):
        around = (0, *phones, 0)
        rows = [
            (p, ALONE, s, around[k], around[k + 2]) for k, p in enumerate(phones) for s in range(3)
        ]
        return Alignment(np.array(rows), np.full(len(rows), 2), np.zeros(1))

    tying = Tying.from_grids(("<sil>", "a", "b"), grid)
    sentence = FrameLabels(spoken(1, 1, 1, 2, 1), tying)
    assert sentence.word_starts.tolist() == [0, 6, 12, 18, 24]
    alone = FrameLabels(spoken(1, 1, 2), tying).outputs
    assert sentence.of_phrase(6, 24).tolist() == alone.tolist() != sentence.outputs[6:24].tolist()
