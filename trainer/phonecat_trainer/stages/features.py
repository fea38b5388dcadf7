"""Fitting the front end to the data: the normaliser's prior, the deltas' scale, and LDA."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from phonecat.core.acoustics import Frontend
from phonecat.language.phones import Tying
from phonecat_trainer.arrays import Additive, Floats
from phonecat_trainer.data.shards import SKIPPED, Shard, Shards, leading
from phonecat_trainer.engine.job import Job
from phonecat_trainer.models.features import Analysis, Features
from phonecat_trainer.models.gmm import moments_of
from phonecat_trainer.models.lda import LdaStats, estimate_lda
from phonecat_trainer.models.system import System

_SAMPLE_FRAMES = 400_000
_LOUD, _QUIET = 0.6, 0.1  # quantiles of c0 within an utterance


@dataclass
class _Moments(Additive):
    values: Floats  # summed [1, x, x^2]

    def mean_and_deviation(self) -> tuple[Floats, Floats]:
        mean, square = np.split(self.values[1:] / max(self.values[0], 1), 2)
        return mean, np.sqrt(np.maximum(square - mean**2, 0))


def _moments_between(
    shard: Shard, store: Path, frontend: Frontend | None, low: float, high: float
) -> _Moments:
    """Of the frames whose level lies between two quantiles of their utterance."""
    cepstra = shard.cepstra(store)
    chosen = []
    for levels in np.split(cepstra.values[:, 0], cepstra.bounds[1:-1]):
        heard = levels[np.isfinite(levels)]
        least, most = np.quantile(heard, [low, high]) if len(heard) else (0, 0)
        chosen.append((levels >= least) & (levels <= most))
    values = frontend.features(cepstra.values, cepstra.bounds) if frontend else cepstra.values
    return _Moments(moments_of(values[np.concatenate(chosen)]).sum(axis=0, dtype=np.float64))


def fit_features(
    job: Job, analysis: Analysis, context: int, prior_frames: float, shards: Shards
) -> Features:
    """Cepstra with deltas, scaled to zero mean and unit variance."""
    sample = leading(shards, _SAMPLE_FRAMES)

    def measure(features: Features | None, low: float, high: float) -> tuple[Floats, Floats]:
        frontend = features.frontend() if features else None
        return job.total(_moments_between, sample, frontend, low, high).mean_and_deviation()

    single = replace(Features.plain(analysis, 0, prior_frames), prior=measure(None, _LOUD, 1)[0])
    rest = measure(single, 0, _QUIET)[0][: analysis.cepstra]
    deltas = replace(single, context=context, rest=rest).with_deltas()
    mean, deviation = measure(deltas, 0, 1)
    return deltas.then(np.diag(1 / np.maximum(deviation, 1e-3)), mean)


def _accumulate_lda(
    shard: Shard, store: Path, frontend: Frontend, tying: Tying, width: int
) -> LdaStats:
    states = shard.alignment.frame_states(tying)
    aligned = states != SKIPPED
    windows = shard.features(store, frontend)[0][aligned, :width]
    return LdaStats.gather(windows, states[aligned], tying.state_count)


def lda_features(job: Job, system: System, shards: Shards, dimensions: int) -> Features:
    spliced = system.features.spliced()
    width = spliced.transform.shape[1]
    stats = job.total(_accumulate_lda, shards, spliced.frontend(), system.tying, width)
    directions, mean = estimate_lda(stats, dimensions)
    return replace(spliced, transform=directions, offset=-directions @ mean)
