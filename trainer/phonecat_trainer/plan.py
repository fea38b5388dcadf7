"""Every size and schedule of the recipe, worked out from the amount of speech and the options."""

import json
import os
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
KNOBS = json.loads(os.environ.get("KNOBS", "{}"))
K = KNOBS.get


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


def alterations(count: int) -> tuple[Alteration, ...]:
    mild = dict(microphone=K("mic", 0.5), trim=0.2, noise=K("noise", 0.2), snr_db=(20.0, 40.0))
    kinds = (
        Alteration((0.86, 0.95), **mild),
        Alteration((1.05, 1.14), **mild),
        Alteration((0.92, 1.08), microphone=0.8, room=0.3, noise=0.7, telephone=0.35, trim=0.3),
    )
    return tuple(kinds[index % len(kinds)] for index in range(count))


def make_plan(
    options: Options, hours: float, phones: int, sample_rate: int, donor: System | None
) -> Plan:
    """`sample_rate` is what suits the recordings."""
    sample_rate = options.sample_rate or sample_rate
    copies = 0
    if options.uses("augmentation"):
        copies = K("copies", 3) if options.copies is None else options.copies
    heard = 1 + copies  # how many times each frame is counted
    frames = int(hours * 360_000)

    def tree(states: int, times: int) -> TreePlan:
        return TreePlan(states, K("least", 60) * times, options.uses("positions"))

    gmm_states = options.gmm_states or round(600 * hours**0.6)
    gmm_gaussians = options.gmm_gaussians or round(4000 * hours**0.7)
    states = options.states or round(K("states", 800) * hours**0.6)
    substates = options.substates or round(
        K("substates", 2400) * hours**0.7 * (1 if copies else 0.7)
    )
    ubm_gaussians = options.ubm_gaussians or round(K("ubm", 110) * hours**0.4)
    smoothing = Smoothing(0.5, 1.0, 1.0, 10.0)
    if options.uses("priors"):
        smoothing = Smoothing(*(heard * tau for tau in K("tau", (10, 30, 5, 100))))
    if donor:
        smoothing = Smoothing(*(heard * tau for tau in K("borrow", (10, 300, 50, 300))))
    sample = max(frames, K("sample", 250_000))
    steps = [round(states * (substates / states) ** (step / 2)) for step in (1, 2)]
    mmi_iterations = K("mmi", 4) if options.mmi_iterations is None else options.mmi_iterations
    mmi = MmiPlan(
        mmi_iterations,
        K("kappa", 0.1),
        K("boost", 0.1),
        K("mmibeam", 9.0),
        Caution(*K("caution", (2.0, 50.0))),
        K("mmisample", 1) * sample,
    )
    em = SubspacePlan(
        3,
        smoothing,
        least_frames=40 * heard,
        rounds=K("rounds", 2),
        sample_frames=sample,
        borrowed=bool(donor),
    )
    wide = sample_rate > 8000
    return Plan(
        analysis=donor.features.analysis
        if donor
        else Analysis(
            sample_rate,
            K("bins", 23),
            K("ceps", 13),
            K("low", 20.0),
            min(sample_rate / 2 - (400 if wide else 200), 7600),
        ),
        context=K("context", 4),
        prior_frames=K("prior", 50.0) if options.uses("normalisation") else 1e8,
        alterations=alterations(copies),
        monophone_frames=120_000,
        monophones=GmmPlan(20 * phones, 20, 20, (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 18)),
        triphone_tree=tree(gmm_states * 2 // 3, 1),
        triphones=GmmPlan(gmm_gaussians * 2 // 3, 20, 10, (4, 7, 9)),
        lda_tree=tree(gmm_states, heard),
        lda=GmmPlan(gmm_gaussians, 20 * heard, 12, (5, 10), (2, 3, 4, 6)),
        ubm_gaussians=ubm_gaussians,
        subspace_tree=tree(states, heard),
        subspace=options.subspace or FEATURES,
        start=replace(em, iterations=K("iters", 6), update_ubm=K("upubm", False)),
        growth=tuple(
            replace(em, substates=total, realign=(0,) if total == steps[0] else ())
            for total in steps
            if total > states
        ),
        finish=replace(em, iterations=1, realign=(0,) if K("realign", 0) else ()),
        gmm_finish=GmmPlan(0, 0, 2, ()),
        mmi=mmi if options.uses("mmi") and mmi_iterations else None,
    )
