"""A triphone GMM that takes seconds to train, and is too small to learn mistakes by heart."""

import math
from collections.abc import Sequence

import numpy as np

from phonecat.language.lexicon import Lexicon
from phonecat_trainer.data.extract import Recording, draw, extract_shards, make_buckets
from phonecat_trainer.engine.job import Job
from phonecat_trainer.models.features import Analysis
from phonecat_trainer.models.system import System
from phonecat_trainer.stages.features import fit_features
from phonecat_trainer.stages.gmm import GmmPlan, TreePlan, train_monophones, train_triphones

MOST_SECONDS = 1800
_MONOPHONE_FRAMES = 60_000
_CONTEXT, _PRIOR_FRAMES = 5, 50.0


def small_analysis(sample_rate: int) -> Analysis:
    return Analysis(sample_rate, 23, 13, 20.0, min(0.475 * sample_rate, 7600.0))


def train_small_system(
    job: Job,
    recordings: Sequence[Recording],
    lexicon: Lexicon,
    phones: tuple[str, ...],
    analysis: Analysis,
) -> System:
    shuffled = sorted(recordings, key=lambda each: draw(f"small {each.digest}"))
    seconds = np.cumsum([each.seconds for each in shuffled])
    sample = shuffled[: int(np.searchsorted(seconds, MOST_SECONDS)) + 1]
    hours = seconds[len(sample) - 1] / 3600
    made = extract_shards(job, make_buckets(sample), lexicon, phones, analysis)
    shards = tuple(each[0] for each in made)
    features = fit_features(job, analysis, _CONTEXT, _PRIOR_FRAMES, shards)
    plan = GmmPlan(6 * len(phones), 20, 12, (*range(1, 7), 8, 10))
    shards = train_monophones(job, features, phones, shards, plan, _MONOPHONE_FRAMES).shards
    tree = TreePlan(math.ceil(500 * hours**0.6), 100, False)
    plan = GmmPlan(math.ceil(1200 * hours**0.7), 50, 6, (3,))
    return train_triphones(job, features, phones, shards, tree, plan).system
