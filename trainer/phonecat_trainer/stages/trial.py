"""A quick look at whether anything was learned that holds for other speech."""

from pathlib import Path

from phonecat.core.graph import Graph
from phonecat.core.search import Decoder, NativeGraph
from phonecat.error_rates import Pair, character_errors, word_errors
from phonecat.language.phones import Tying
from phonecat_trainer.data.shards import Shard, Shards, leading
from phonecat_trainer.engine.job import Job
from phonecat_trainer.models.system import System
from phonecat_trainer.stages.gmm import GmmPlan, flat_system, refine_gmm
from phonecat_trainer.stages.held_out import usual_settings
from phonecat_trainer.stages.language import Language

_HEARD_FRAMES, _LEARNED_FRAMES = 12_000, 60_000
_GAUSSIANS_FOR_A_PHONE = 8


def trial(
    job: Job, system: System, learned: Shards, held_out: Shards, language: Language
) -> tuple[float, float]:
    """The rates of word and character errors, with a unigram that has every word.

    A model gets its own training speech right even from shuffled transcripts. So if nothing was
    held out, monophones are estimated from the alignment of all shards but one, and tried on that.
    """
    if not held_out:
        held_out = learned[:1]
        others = tuple(s for s in learned if s.transcripts_file != learned[0].transcripts_file)
        sample = leading(others, _LEARNED_FRAMES) if others else ()
        if not any((each.alignment.contexts >= 0).any() for each in sample):
            return 0.0, 0.0
        phones = system.tying.phones
        start = flat_system(system.features, Tying.monophone(phones))
        plan = GmmPlan(_GAUSSIANS_FOR_A_PHONE * len(phones), 30, 4, ())
        system = refine_gmm(job, start, sample, plan).system
    graph = language.graph(system.tying, order=1)
    parts = job.map(_hear, leading(held_out, _HEARD_FRAMES), system, graph)
    pairs = [pair for part in parts for pair in part]
    job.progress.status(f"{character_errors(pairs).rate:.0%} of the letters wrong")
    return word_errors(pairs).rate, character_errors(pairs).rate


def _hear(shard: Shard, store: Path, system: System, graph: Graph) -> list[Pair]:
    acoustics = system.acoustics()
    decoder = Decoder(acoustics, NativeGraph(graph), usual_settings(system))
    pairs: list[Pair] = []
    frames = 0
    for said, scores in shard.search_scores(store, acoustics):
        pairs.append((said, decoder.decode_scores(scores)))
        if (frames := frames + len(scores)) >= _HEARD_FRAMES:
            break
    return pairs
