"""Every size and schedule of the recipe, worked out from the amount of speech and the options.

The constants were chosen on speakers and sentences held out of three corpora's training sets.
"""

import math
from dataclasses import dataclass, replace

from phonecat_trainer.data.augment import Alteration
from phonecat_trainer.models.discriminative import Caution
from phonecat_trainer.models.features import Analysis
from phonecat_trainer.models.subspace_updates import Smoothing
from phonecat_trainer.models.system import System
from phonecat_trainer.options import Options
from phonecat_trainer.stages.gmm import GmmPlan, TreePlan
from phonecat_trainer.stages.mmi import MmiPlan
from phonecat_trainer.stages.subspace import SubspacePlan

FEATURES = 40

_COPIES = ((0.35, 9), (0.85, 6), (3, 3), (20, 2), (math.inf, 1))  # under so many hours
_MILD = Alteration((0.86, 1.14), microphone=0.7, noise=0.35, trim=0.2, snr_db=(20.0, 40.0))
_HARSH = Alteration((0.92, 1.08), microphone=0.8, room=0.3, noise=0.7, telephone=0.35, trim=0.3)

_PRIORS = Smoothing(vectors=10, projections=60, weights=8, covariances=200)
_BORROWED_PRIORS = Smoothing(vectors=10, projections=300, weights=50, covariances=400)
_NO_PRIORS = Smoothing(vectors=0.5, projections=1, weights=1, covariances=10)  # for stability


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


def _alterations(options: Options, hours: float) -> tuple[Alteration, ...]:
    copies = next(count for limit, count in _COPIES if hours < limit)
    copies = copies if options.copies is None else options.copies
    slow, fast = replace(_MILD, speeds=(0.86, 0.95)), replace(_MILD, speeds=(1.05, 1.14))
    kinds = (slow, fast, _HARSH) if copies > 2 else (_HARSH, _MILD)
    return tuple(
        kinds[index % len(kinds)] for index in range(copies * options.uses("augmentation"))
    )


def _analysis(options: Options, sample_rate: int) -> Analysis:
    high_hz = min(0.475 * sample_rate, 7600.0)  # below where resamplers begin to cut
    pitch = options.uses("pitch")
    return Analysis(sample_rate, 23, 13 + 2 * pitch, 20.0, high_hz, pitch)


def _growth(em: SubspacePlan, states: int, substates: int) -> tuple[SubspacePlan, ...]:
    """Mixing up at most doubles. The first step begins by aligning with the model itself."""
    steps = max(math.ceil(math.log2(substates / states)), 2 if substates > states else 1)
    totals = [states * (substates / states) ** ((step + 1) / steps) for step in range(steps)]
    plans = [replace(em, substates=round(total)) for total in totals]
    return (replace(plans[0], realign=(0,)), *plans[1:])


def make_plan(
    options: Options, hours: float, phones: int, sample_rate: int, donor: System | None
) -> Plan:
    """`sample_rate` is what suits the recordings."""
    alterations = _alterations(options, hours)
    heard = 1 + len(alterations)  # how many times each frame is counted
    sample = max(int(hours * 360_000), 250_000)  # frames in a pass that need not see every copy

    def tree(states: int, times: int) -> TreePlan:
        return TreePlan(states, 60 * times, options.uses("positions"))

    gmm_states = options.gmm_states or round(600 * hours**0.6)
    gmm_gaussians = options.gmm_gaussians or round(4000 * hours**0.7)
    states = options.states or min(math.ceil(800 * hours**0.6), 20_000)
    substates = options.substates or math.ceil((2400 if alterations else 1700) * hours**0.7)

    priors = _BORROWED_PRIORS if donor else _PRIORS if options.uses("priors") else _NO_PRIORS
    em = SubspacePlan(
        iterations=3,
        smoothing=Smoothing(*(min(heard, 5) * frames for frames in vars(priors).values())),
        least_frames=40 * heard,
        rounds=2,
        sample_frames=sample,
        borrowed=donor is not None,
    )
    mmi = MmiPlan(
        iterations=4 if options.mmi_iterations is None else options.mmi_iterations,
        acoustic_scale=0.07,
        boost=0.1,
        beam=9.0,
        caution=Caution(factor=2, frames=20),
        sample_frames=sample,
        likelihood_weight=0.05,
    )
    analysis = _analysis(options, options.sample_rate or sample_rate)
    return Plan(
        analysis=donor.features.analysis if donor else analysis,
        context=5,
        prior_frames=50.0 if options.uses("normalisation") else 1e8,
        alterations=alterations,
        monophone_frames=120_000,
        monophones=GmmPlan(20 * phones, 20, 20, (*range(1, 8), *range(8, 20, 2))),
        triphone_tree=tree(gmm_states * 2 // 3, 1),
        triphones=GmmPlan(gmm_gaussians * 2 // 3, 20, 10, (4, 9)),
        lda_tree=tree(gmm_states, heard),
        lda=GmmPlan(gmm_gaussians, 20, 12, (10,), (2, 3, 4, 6), sample_frames=sample),
        ubm_gaussians=options.ubm_gaussians or min(max(round(110 * hours**0.4), 8), 500),
        subspace_tree=tree(states, heard),
        subspace=options.subspace or FEATURES,
        start=replace(em, iterations=6, update_ubm=donor is None),
        growth=_growth(em, states, substates),
        finish=replace(em, iterations=1),
        gmm_finish=GmmPlan(0, 0, 2, ()),
        mmi=mmi if options.uses("mmi") and mmi.iterations else None,
    )
