"""Speaker-adaptive training: every later stage sees each speaker through an fMLLR transform."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from phonecat.adaptation import fmllr
from phonecat.adaptation.fmllr import FmllrStats
from phonecat.adaptation.gaussians import Gaussians
from phonecat.core.acoustics import Frontend
from phonecat.errors import PhonecatError
from phonecat.language.phones import Tying
from phonecat_trainer.arrays import Floats, Ints, owners_of
from phonecat_trainer.data.shards import Shard, Shards
from phonecat_trainer.engine.archive import stored
from phonecat_trainer.engine.job import Job
from phonecat_trainer.models.system import System
from phonecat_trainer.stages.alignment import Trained
from phonecat_trainer.stages.gmm import GmmPlan, refine_gmm

NOBODY = -1
_ROUNDS = 3
_GROUPS_AT_ONCE = 200  # the statistics of each take a megabyte or so
_LEAST_FRAMES = 300
_PRIOR_FRAMES = 200.0


@stored
@dataclass(frozen=True)
class AdaptedShard(Shard):
    """Its features are those of the front end that the transforms were estimated for."""

    groups: Ints = field(kw_only=True)  # (utterances,): a row of `transforms`, or NOBODY
    transforms: Floats = field(kw_only=True)

    @classmethod
    def of(cls, shard: Shard, groups: Ints, transforms: Floats) -> "AdaptedShard":
        present = np.unique(groups[groups != NOBODY])
        rows = np.where(groups == NOBODY, NOBODY, np.searchsorted(present, groups))
        own = transforms[present].astype(np.float32)
        return cls(**vars(unadapted(shard)), groups=rows, transforms=own)

    def features(self, store: Path, frontend: Frontend) -> tuple[Floats, Ints]:
        features, bounds = super().features(store, frontend)
        return self.adapt(features, bounds), bounds

    def adapt(self, features: Floats, bounds: Ints) -> Floats:
        adapted = features.copy()
        for utterance in np.flatnonzero(self.groups != NOBODY):
            frames = slice(*bounds[utterance : utterance + 2])
            transform = self.transforms[self.groups[utterance]]
            adapted[frames] = fmllr.transformed(features[frames], transform)
        return adapted


def unadapted(shard: Shard) -> Shard:
    return Shard(shard.cepstra_file, shard.transcripts_file, shard.frames, shard.aligned)


@stored
@dataclass(frozen=True)
class Speakers:
    """By a shard's `cepstra_file`: the number of each utterance's speaker, or NOBODY."""

    originals: dict[str, Ints]
    copies: dict[str, Ints]


def check_labels(speakers: set[str | None]) -> None:
    if len(speakers - {None}) < 2:
        raise PhonecatError(
            "--speaker-adaptive needs a corpus that names two speakers or more. Add a speaker "
            "column, or leave the option out: `phonecat adapt` works with any model."
        )


def _accumulate(
    item: tuple[Shard, Ints], store: Path, gaussians: Gaussians, tying: Tying, wanted: range
) -> dict[int, FmllrStats]:
    shard, groups = item
    features, bounds = unadapted(shard).features(store, gaussians.acoustics)
    adapted = shard.adapt(features, bounds) if isinstance(shard, AdaptedShard) else features
    states, owners = shard.alignment.frame_states(tying), groups[owners_of(bounds)]
    stats = {}
    for group in set(groups.tolist()).intersection(wanted):
        own = owners == group
        shares = gaussians.shares(adapted[own], states[own], fmllr.frame_weights(states[own]))
        stats[group] = FmllrStats.gather(gaussians, features[own], shares)
    return stats


def estimate_transforms(
    job: Job, system: System, shards: Shards, groups: dict[str, Ints], prior_frames: float
) -> Floats:
    """One step of EM for each group of utterances: (groups, features, features + 1)."""
    gaussians = Gaussians(system.acoustics())
    count = 1 + max(int(each.max()) for each in groups.values())
    transforms = np.tile(fmllr.identity(len(system.features.offset)), (count, 1, 1))
    items = [(each, groups[each.cepstra_file]) for each in shards if each.cepstra_file in groups]
    for first in range(0, count, _GROUPS_AT_ONCE):
        totals: dict[int, FmllrStats] = {}
        wanted = range(first, first + _GROUPS_AT_ONCE)
        for part in job.map(_accumulate, items, gaussians, system.tying, wanted):
            for group, stats in part.items():
                totals[group] = totals[group] + stats if group in totals else stats
        for group, stats in totals.items():
            if stats.count >= _LEAST_FRAMES:
                transforms[group] = fmllr.estimate_transform(gaussians, stats, prior_frames)
    return transforms


def centred(transforms: Floats, groups: dict[str, Ints]) -> Floats:
    """Followed by the inverse of the mean transform of an utterance, so that the mean is no change.

    What all groups share would make the model a stranger to unadapted speech, or undo its
    discriminative training.
    """
    members = np.concatenate(list(groups.values()))
    counts = np.bincount(members[members != NOBODY], minlength=len(transforms))
    mean = np.average(transforms, axis=0, weights=counts)
    moved = transforms - np.pad(mean[:, -1:], ((0, 0), (len(mean), 0)))
    return np.linalg.solve(mean[:, :-1], moved)


def with_transforms(shards: Shards, groups: dict[str, Ints], transforms: Floats) -> Shards:
    return tuple(AdaptedShard.of(each, groups[each.cepstra_file], transforms) for each in shards)


def train_adaptively(
    job: Job, trained: Trained, held_out: Shards, speakers: Speakers
) -> tuple[Trained, Shards]:
    """Transforms and the diagonal system, in turn. Returns that system and the held-out shards.

    An altered copy takes its original's transform. The alteration then stays for the model to
    learn, which keeps it usable with no profile.
    """
    everyone = speakers.originals | speakers.copies
    likelihoods: tuple[float, ...] = ()
    for turn in range(_ROUNDS):
        shards = trained.shards + held_out
        transforms = estimate_transforms(
            job, trained.system, shards, speakers.originals, _PRIOR_FRAMES
        )
        transforms = centred(transforms, speakers.originals)
        held_out = with_transforms(held_out, everyone, transforms)
        shards = with_transforms(trained.shards, everyone, transforms)
        plan = GmmPlan(0, 0, 1, realign=(0,) if turn == _ROUNDS - 1 else ())
        trained = refine_gmm(job, trained.system, shards, plan)
        likelihoods += trained.likelihoods
    return replace(trained, likelihoods=likelihoods), held_out
