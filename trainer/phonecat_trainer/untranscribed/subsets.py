"""Shards of the trusted pieces alone, with their labels, so that the recipe sees a plain corpus."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from phonecat.language.lexicon import Lexicon
from phonecat_trainer.arrays import Ints, bounds_of
from phonecat_trainer.data.extract import Bucket, compile_transcripts, transcripts_name
from phonecat_trainer.data.shards import Bands, Cepstra, Shard, Shards
from phonecat_trainer.engine import archive
from phonecat_trainer.engine.job import Job
from phonecat_trainer.pipeline.speech import Part
from phonecat_trainer.stages.language import Words

_KIND = "cepstra-trusted"

Frames = TypeVar("Frames", Cepstra, Bands)


@dataclass(frozen=True)
class _Order:
    bucket: Bucket  # those that are kept
    kept: Ints  # their places
    lexicon: Lexicon
    sources: Shards
    wanted: Shards


def _kept(whole: Frames, kept: Ints) -> Frames:
    lengths = np.diff(whole.bounds)
    rows = np.repeat(np.isin(np.arange(len(lengths)), kept), lengths)
    facts = {k: v[kept] for k, v in vars(whole).items() if k not in ("values", "bounds")}
    return replace(whole, values=whole.values[rows], bounds=bounds_of(lengths[kept]), **facts)


def _write(order: _Order, store: Path, phones: tuple[str, ...]) -> Shards:
    if not (path := store / order.wanted[0].transcripts_file).exists():
        archive.save(path, compile_transcripts(order.bucket, order.lexicon, phones))
    shards = []
    for source, shard in zip(order.sources, order.wanted, strict=True):
        cepstra = _kept(source.cepstra(store), order.kept)
        archive.save(store / shard.cepstra_file, cepstra)
        archive.save(store / shard.bands_file, _kept(source.bands(store), order.kept))
        shards.append(replace(shard, frames=len(cepstra.values)))
    return tuple(shards)


def labelled_part(
    job: Job, pool: Part, labels: Mapping[str, Words], lexicon: Lexicon, phones: tuple[str, ...]
) -> Part:
    """`labels` are by digest."""
    orders = []
    for bucket, *sources in zip(pool.buckets, pool.shards, *pool.copies, strict=True):
        kept = np.flatnonzero([each.digest in labels for each in bucket])
        own = tuple(
            replace(each, utterance=replace(each.utterance, words=labels[each.digest]))
            for each in bucket
            if each.digest in labels
        )
        if own:
            name, needed = transcripts_name(job, own, lexicon, phones)
            wanted = (Shard(job.file_name(_KIND, e.cepstra_file, kept), name, 0) for e in sources)
            orders.append(_Order(own, kept, needed, tuple(sources), tuple(wanted)))
    made = list(job.map(_write, orders, phones))
    return Part.of([order.bucket for order in orders], made, len(pool.copies))


def forget_subsets(store: Path) -> None:
    """They are large, and quickly made again."""
    for path in store.glob(f"{_KIND}-*.npz"):
        (store / Shard(path.name, "", 0).bands_file).unlink(missing_ok=True)
        path.unlink()
