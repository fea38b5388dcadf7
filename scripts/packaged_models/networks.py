"""The long part: a network trained on all of the aligned speech."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from aligning import AlignedSpeech
from teaching import taught_examples, with_targets, without_targets

from phonecat.language.phones import Tying
from phonecat_trainer.data.mixing import Mixing, NoiseBank
from phonecat_trainer.data.shards import Shards
from phonecat_trainer.engine import archive
from phonecat_trainer.engine.job import Job
from phonecat_trainer.models.network import Blend, Network, output_roots
from phonecat_trainer.pipeline.loan import Loan
from phonecat_trainer.pipeline.plan import BLEND, resumed
from phonecat_trainer.stages.network import (
    Learned,
    NetworkPlan,
    count_filler,
    fit_network,
    make_noise_bank,
    train_network,
)

WIDTH = 256
# Callers say single words, and often by telephone.
_MIXING = Mixing(telephone=0.25, cut=0.5)
_PLAN = NetworkPlan(
    epochs=0, epoch_frames=360_000, batch_rows=3072, rate=3e-3, decay=0.1, mixing=_MIXING,
    frozen_steps=60, sequence_weight=30, plain_epochs=4,
)  # fmt: skip
_NEW_UNITS = 0.3  # their weights' size beside the old ones'
_POOLED = 0.3
_BLEND_OF_ANY = replace(BLEND, densities=0.25, prior=0.45, silence=-1.0, limit=60.0)


def widened(network: Network, width: int) -> Network:
    """With more units in each layer, which nothing reads yet. It answers nearly as before."""
    old, rng = network.width, np.random.default_rng(0)
    weights, biases = [], []
    for layer, (matrix, offsets) in enumerate(zip(network.weights, network.biases, strict=True)):
        if layer:
            # A layer is normalised over all its units, so the old ones come out larger.
            taps = matrix.reshape(len(matrix), -1, old) * (old / width) ** 0.5
            matrix = np.pad(taps, ((0, 0), (0, 0), (0, width - old))).reshape(len(matrix), -1)
        if layer < len(network.weights) - 1:
            new = rng.normal(0, _NEW_UNITS * matrix.std(), (width - old, matrix.shape[1]))
            matrix, offsets = np.vstack([matrix, new]), np.pad(offsets, (0, width - old))
        weights.append(matrix.astype(np.float32))
        biases.append(offsets)
    return replace(network, weights=tuple(weights), biases=tuple(biases))


def blank(body: Network, speech: AlignedSpeech) -> Network:
    wide = body if body.width == WIDTH else widened(body, WIDTH)
    return wide.with_outputs(len(output_roots(speech.system.tying)))


def taken_up(packaged: Loan, speech: AlignedSpeech) -> Network:
    """Whole, unless another machine's rounding has tied the states in another way."""
    same = archive.digest(packaged.tying.to_arrays()) == archive.digest(
        speech.system.tying.to_arrays()
    )
    return packaged.network if same else blank(packaged.network, speech)


def for_new_languages(network: Network, tying: Tying) -> Network:
    """Each output is drawn towards the mean of its phone's state, over all contexts.

    A new language has runs of phones that the training lacked, and faint final consonants that pass
    for a pause. The values were chosen on the training speakers of Gujarati and Malayalam.
    """
    roots, log_priors = output_roots(tying), network.log_priors
    means = (roots[:, None] == roots).all(axis=2) * np.exp(log_priors)
    means /= means.sum(axis=1, keepdims=True)
    mixing = ((1 - _POOLED) * np.eye(len(roots)) + _POOLED * means).astype(np.float32)
    return replace(
        network,
        weights=(*network.weights[:-1], mixing @ network.weights[-1]),
        biases=(*network.biases[:-1], mixing @ (network.biases[-1] - log_priors) + log_priors),
        blend=_BLEND_OF_ANY,
    )


def _train_taught(
    job: Job,
    start: Network,
    buckets: tuple[Shards, ...],
    tying: Tying,
    bank: NoiseBank,
    plan: NetworkPlan,
) -> Learned:
    frames = float(np.mean([each[0].frames for each in buckets]))
    plan = replace(plan, frozen_steps=_PLAN.frozen_steps)  # the targets' outputs are always blank
    examples = (taught_examples, buckets, frames, tying, bank, plan.mixing, start.delay)
    learned = fit_network(job, with_targets(start), plan, *examples)
    return replace(learned, network=without_targets(learned.network))


def train(
    job: Job,
    speech: AlignedSpeech,
    repeats: Sequence[int],
    start: Network,
    epochs: int,
    taught: bool,
) -> Network:
    """`repeats` says how often each group of the speech is heard beside the others."""
    system = speech.system
    buckets = tuple(
        each for group, times in zip(speech.buckets, repeats, strict=True) for each in group * times
    )
    start, plan = replace(start, blend=Blend(), pitch=True), replace(_PLAN, epochs=epochs)
    if start.weights[-1].any():
        plan = resumed(plan, seed=epochs)
    bank = job.stage("noise", make_noise_bank, system.features.analysis, speech.recorded_file)
    inputs = (start, buckets, system.tying, bank, plan)
    network = job.stage("network", _train_taught if taught else train_network, *inputs).network
    filler = count_filler(tuple(versions[0] for versions in buckets), system.tying)
    return replace(network, filler=filler)
