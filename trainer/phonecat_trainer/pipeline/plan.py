"""Every size and schedule of the recipe, worked out from the amount of speech and the options.

The constants were chosen on speakers and sentences held out of three corpora's training sets.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from phonecat_trainer.data.augment import Alteration
from phonecat_trainer.data.mixing import Mixing
from phonecat_trainer.models.discriminative import EbwSmoothing
from phonecat_trainer.models.features import Analysis
from phonecat_trainer.models.network import Blend
from phonecat_trainer.models.subspace_updates import Smoothing
from phonecat_trainer.options import Options
from phonecat_trainer.pipeline.loan import Loan
from phonecat_trainer.stages.gmm import GmmPlan, TreePlan
from phonecat_trainer.stages.mmi import MmiPlan
from phonecat_trainer.stages.network import NetworkPlan
from phonecat_trainer.stages.subspace import SubspacePlan

FEATURES = 40  # after LDA, as in all the papers
_FRAMES_AN_HOUR = 360_000
_MEL_BINS, _CEPSTRA, _LOW_HZ = 23, 13, 20.0  # Kaldi's
_TOP_SHARE, _HIGHEST_HZ = 0.475, 7600.0  # of the sample rate: below where resamplers begin to cut
_CONTEXT = 5  # frames each side; it is also the densities' look-ahead
_PRIOR_FRAMES = 50.0  # the running mean trusts the speaker after half a second
_NEVER_FRAMES = 1e8  # and with this many, never

# Under so many hours, so many copies: each corpus gets some hours of speech in all.
_COPIES = ((0.35, 9), (0.85, 6), (3, 3), (20, 2), (math.inf, 1))
_MILD = Alteration(
    (0.86, 1.14), microphone=0.7, room=0.15, noise=0.45, trim=0.2, snr_db=(10.0, 35.0), padding=0.5,
    gate=0.04,
)  # fmt: skip
_HARSH = Alteration(
    (0.92, 1.08), microphone=0.8, room=0.35, noise=0.8, telephone=0.3, trim=0.2, snr_db=(0.0, 18.0),
    padding=0.7, talker=0.15, clipping=0.1, gate=0.04,
)  # fmt: skip

# In frames of each copy. Copies are not independent, so at most five count towards a prior.
_PRIORS = Smoothing(vectors=10, projections=60, weights=8, covariances=200)
_BORROWED_PRIORS = Smoothing(vectors=10, projections=300, weights=50, covariances=400)
_NO_PRIORS = Smoothing(vectors=0.5, projections=1, weights=1, covariances=10)  # for stability
_COPIES_THAT_COUNT = 5
_STATE_FRAMES, _SUBSTATE_FRAMES, _GAUSSIAN_FRAMES = 60, 40, 20  # the least to estimate one from
# A pass sees one copy's worth of speech, or this much if that is more. Half, beside a network.
_LEAST_PASS_FRAMES = 250_000
_MONOPHONE_FRAMES = 120_000  # twenty minutes are plenty for so few states
# Iterations, and those that realign. From a flat start the alignment moves much.
_FLAT_START, _LENT_START = (20, (*range(1, 8), *range(8, 20, 2))), (10, (6, 9))

# (the size at one hour, the power of the hours that it grows by), near Swetha's tables.
_GMM_STATES, _GMM_GAUSSIANS = (600, 0.6), (4000, 0.7)
_STATES, _UBM_GAUSSIANS = (800, 0.6), (110, 0.4)
# The fewer without copies to estimate them from, or beside a network: a board's flash holds both.
_SUBSTATES, _FEWER_SUBSTATES = (2400, 0.7), (1700, 0.7)
_MOST_STATES, _UBM_RANGE = 20_000, (8, 500)
_FIRST_TREE_SHARE = Fraction(
    2, 3
)  # the triphones on deltas only align for LDA, so they are smaller

_MMI = MmiPlan(
    iterations=4,  # more overfit an hour of speech
    acoustic_scale=0.07,  # flatter than in decoding, so that more paths compete
    boost=0.1,  # Povey's usual value
    beam=9.0,
    smoothing=EbwSmoothing(
        factor=2, frames=20
    ),  # E = 2 is the usual constant of extended Baum-Welch
    sample_frames=None,
    likelihood_weight=0.05,
)

NETWORK_WIDTH = 192  # of one that borrows nothing, and so has only the corpus to learn from
BLEND = Blend(network=1.3, densities=0.45, prior=0.3, reach=7.0, limit=20.0, doubt=1.25)
VARIED_WORDS = 500  # speech with fewer different ones does not show what other speech is like
_EPOCH_HOURS = 1.0  # the examples of one take 200 MB
_MOST_PASSES_AN_EPOCH = 4  # over a corpus of a few minutes
_EPOCHS = (24, 0.6)  # as for the sizes above
_LEAST_EPOCHS = 4
_NETWORK = NetworkPlan(
    0, 0, batch_rows=1536, rate=4e-3, decay=0.1, mixing=Mixing(), sequence_weight=30, plain_epochs=2
)
_BORROWED_RATE = 3e-3  # lower, so that less of what was borrowed is forgotten
_BORROWED_FROZEN_STEPS = 60  # a blank output layer would send the body nothing but noise
_RICH_STATES = 250  # a corpus with fewer tied states has little to teach a borrowed network
# Speech is scarce if there is under so much of it, and this share of its words is said only once.
_SCARCE_HOURS, _SCARCE_NOVELTY = 0.5, 0.1
_SCARCE_SPLICING, _SCARCE_EPOCHS, _SCARCE_SHORTENING = 0.3, 20, 0.4
_RESUMED_SHARE = 0.7  # of the rate
_LAST_SHARE, _LAST_RATE = 0.1, 4e-4  # of the epochs again, gently, with the held-out speech too


@dataclass(frozen=True)
class Plan:
    analysis: Analysis
    context: int
    prior_frames: float
    alterations: tuple[Alteration, ...]
    monophone_frames: int
    monophones: GmmPlan
    triphone_tree: TreePlan
    triphones: GmmPlan
    lda_tree: TreePlan
    lda: GmmPlan
    ubm_gaussians: int
    subspace_tree: TreePlan
    subspace: int
    start: SubspacePlan
    growth: tuple[SubspacePlan, ...]
    finish: SubspacePlan
    gmm_finish: GmmPlan
    mmi: MmiPlan | None
    network: NetworkPlan
    network_finish: NetworkPlan


def _alterations(options: Options, hours: float) -> tuple[Alteration, ...]:
    copies = next(count for limit, count in _COPIES if hours < limit)
    copies = copies if options.copies is None else options.copies
    slow, fast = replace(_MILD, speeds=(0.86, 0.95)), replace(_MILD, speeds=(1.05, 1.14))
    kinds = (slow, fast, _HARSH) if copies > 2 else (_HARSH, _MILD)
    return tuple(
        kinds[index % len(kinds)] for index in range(copies * options.uses("augmentation"))
    )


def _analysis(options: Options, sample_rate: int) -> Analysis:
    high_hz = min(_TOP_SHARE * sample_rate, _HIGHEST_HZ)
    pitch = options.uses("pitch")
    return Analysis(sample_rate, _MEL_BINS, _CEPSTRA + 2 * pitch, _LOW_HZ, high_hz, pitch)


def _growth(em: SubspacePlan, states: int, substates: int) -> tuple[SubspacePlan, ...]:
    """Mixing up at most doubles. The first step begins by aligning with the model itself."""
    steps = max(math.ceil(math.log2(substates / states)), 2 if substates > states else 1)
    totals = [states * (substates / states) ** ((step + 1) / steps) for step in range(steps)]
    plans = [replace(em, substates=round(total)) for total in totals]
    return (replace(plans[0], realign=(0,)), *plans[1:])


def _grown(
    law: tuple[float, float], hours: float, whole: Callable[[float], int] = math.ceil
) -> int:
    return whole(law[0] * math.pow(hours, law[1]))


def scarcity(hours: float, sentences: Iterable[Sequence[str]]) -> float:
    """From 0 to 1. A few sentences would be learned by heart, as a few commands should be."""
    uses = Counter(word for sentence in sentences for word in sentence)
    novelty = list(uses.values()).count(1) / max(uses.total(), 1)
    return min(novelty / _SCARCE_NOVELTY, 1) * min(max(2 - hours / _SCARCE_HOURS, 0), 1)


def for_scarce_speech(plan: NetworkPlan, share: float, borrowed: bool) -> NetworkPlan:
    """A borrowed network stops before it forgets. A blank one needs more, and gets it spliced."""
    if borrowed:
        return replace(plan, epochs=round(plan.epochs * (1 - share * _SCARCE_SHORTENING)))
    epochs = max(plan.epochs, round(share * _SCARCE_EPOCHS))
    return replace(plan, epochs=epochs, mixing=Mixing(splicing=share * _SCARCE_SPLICING))


def resumed(plan: NetworkPlan, seed: int) -> NetworkPlan:
    """For a network whose output layer has already learned."""
    return replace(plan, rate=_RESUMED_SHARE * plan.rate, frozen_steps=0, plain_epochs=0, seed=seed)


def _network(options: Options, hours: float, borrowed: bool) -> NetworkPlan:
    plan = replace(
        _NETWORK,
        epochs=options.epochs or max(_grown(_EPOCHS, hours), _LEAST_EPOCHS),
        epoch_frames=int(min(_EPOCH_HOURS, _MOST_PASSES_AN_EPOCH * hours) * _FRAMES_AN_HOUR),
    )
    if hours > 4:  # there are steps to spare, and larger ones waste less on the update
        plan = replace(plan, batch_rows=2 * plan.batch_rows)
    if borrowed:
        plan = replace(plan, rate=_BORROWED_RATE, frozen_steps=_BORROWED_FROZEN_STEPS)
    return plan


def richness(states: int) -> float:
    return min(states / _RICH_STATES, 1)


def gentler(plan: NetworkPlan, states: int) -> NetworkPlan:
    """For a borrowed network, which would soon know a small vocabulary's speakers by heart."""
    share = richness(states)
    return replace(plan, epoch_frames=round(share * plan.epoch_frames), rate=share * plan.rate)


def blend_for(states: int, borrowed: bool) -> Blend:
    """Beside what is borrowed, densities from so little speech count for less."""
    return replace(BLEND, densities=BLEND.densities * (richness(states) ** 0.75 if borrowed else 1))


def make_plan(options: Options, hours: float, phones: int, sample_rate: int, loan: Loan) -> Plan:
    """`sample_rate` is what suits the recordings."""
    alterations, donor = _alterations(options, hours), loan.subspace
    heard = 1 + len(alterations)  # how many times each frame is counted
    sample = max(int(hours * _FRAMES_AN_HOUR), _LEAST_PASS_FRAMES // (1 + options.has_network))

    def tree(states: int, times: int) -> TreePlan:
        return TreePlan(states, _STATE_FRAMES * times, options.uses("positions"))

    def gmm(gaussians: int | Fraction, iterations: int, realign: tuple[int, ...]) -> GmmPlan:
        return GmmPlan(int(gaussians), _GAUSSIAN_FRAMES, iterations, realign)

    gmm_states = options.gmm_states or _grown(_GMM_STATES, hours, round)
    gmm_gaussians = options.gmm_gaussians or _grown(_GMM_GAUSSIANS, hours, round)
    states = options.states or min(_grown(_STATES, hours), _MOST_STATES)
    fewer = options.has_network or not alterations
    substates = _grown(_FEWER_SUBSTATES if fewer else _SUBSTATES, hours)
    ubm_gaussians = min(max(_grown(_UBM_GAUSSIANS, hours, round), _UBM_RANGE[0]), _UBM_RANGE[1])
    priors = _BORROWED_PRIORS if donor else _PRIORS if options.uses("priors") else _NO_PRIORS
    counted = min(heard, _COPIES_THAT_COUNT)
    em = SubspacePlan(
        iterations=3,
        smoothing=Smoothing(*(counted * frames for frames in vars(priors).values())),
        least_frames=_SUBSTATE_FRAMES * heard,
        rounds=2,
        sample_frames=sample,
        borrowed=donor is not None,
    )
    usual = 0 if options.has_network else _MMI.iterations  # beside a network it gains nothing
    passes = usual if options.mmi_iterations is None else options.mmi_iterations
    mmi = replace(_MMI, iterations=passes, sample_frames=sample)
    analysis = _analysis(options, options.sample_rate or sample_rate)
    network = _network(options, hours, loan.network is not None)
    last_epochs = math.ceil(_LAST_SHARE * min(network.epochs, _EPOCHS[0]))
    return Plan(
        analysis=donor.features.analysis if donor else analysis,
        context=_CONTEXT,
        prior_frames=_PRIOR_FRAMES if options.uses("normalisation") else _NEVER_FRAMES,
        alterations=alterations,
        monophone_frames=_MONOPHONE_FRAMES,
        monophones=gmm(20 * phones, *(_LENT_START if loan.network else _FLAT_START)),
        triphone_tree=tree(int(_FIRST_TREE_SHARE * gmm_states), 1),
        triphones=gmm(_FIRST_TREE_SHARE * gmm_gaussians, 10, (4, 9)),
        lda_tree=tree(gmm_states, heard),
        lda=replace(gmm(gmm_gaussians, 12, (10,)), rotate=(2, 3, 4, 6), sample_frames=sample),
        ubm_gaussians=options.ubm_gaussians or ubm_gaussians,
        subspace_tree=tree(states, heard),
        subspace=options.subspace or FEATURES,
        start=replace(em, iterations=6, update_ubm=donor is None),
        growth=_growth(em, states, options.substates or substates),
        finish=replace(em, iterations=1),
        gmm_finish=GmmPlan(0, 0, 2, ()),
        mmi=mmi if options.uses("mmi") and mmi.iterations else None,
        network=network,
        network_finish=replace(
            network, epochs=last_epochs, rate=_LAST_RATE, frozen_steps=0, plain_epochs=0, seed=1
        ),
    )
