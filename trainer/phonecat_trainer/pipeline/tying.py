"""The ways to tie states other than the decision tree, as the recipe calls on them."""

from collections.abc import Callable
from dataclasses import replace

from phonecat.language.phones import Tying
from phonecat_trainer.data.shards import Shards
from phonecat_trainer.engine.job import Job
from phonecat_trainer.options import Options
from phonecat_trainer.pipeline.plan import Plan
from phonecat_trainer.stages.alignment import Trained
from phonecat_trainer.stages.contexts import Derived, refine_derived
from phonecat_trainer.stages.derived_triphones import interpolate_triphones, transform_triphones
from phonecat_trainer.stages.gmm import GmmPlan, flat_system, refine_gmm
from phonecat_trainer.stages.vector_tying import adapt_from_ubm, tie_by_vectors

_REFINING = GmmPlan(0, 0, iterations=4, realign=(1, 3))


def retie_gmm(
    job: Job, train: Callable[..., Trained], diagonal: Trained, options: Options, plan: Plan
) -> Trained:
    """A GMM system tied as the options ask, from the features and alignment of the tree's.

    `train(title, function, *inputs)` runs a stage.
    """
    system, shards = diagonal.system, diagonal.shards
    if options.tying == "tree":
        return diagonal
    if options.tying == "vectors":
        tying = job.stage("state vectors", tie_by_vectors, system, shards, plan.lda_tree)
        inputs = (system, tying, shards, plan.ubm_gaussians, _REFINING)
        return train("MAP from the UBM", adapt_from_ubm, *inputs)

    # As many Gaussians a state as the tree's system has.
    flat = flat_system(system.features, Tying.monophone(system.tying.phones))
    gaussians = plan.lda.gaussians * flat.tying.state_count // system.tying.state_count
    growing = replace(plan.lda, gaussians=gaussians, realign=(), rotate=())
    trained = train("LDA monophones", refine_gmm, flat, shards, growing)
    if options.tying == "interpolate":
        return train("interpolation", interpolate_triphones, trained.system, shards, _REFINING)
    if options.tying == "transforms":
        # States that share their transforms cost few parameters, so there can be more of them.
        size = replace(plan.lda_tree, states=2 * plan.lda_tree.states)
        sizes = (size, options.divergence, _REFINING)
        trained = train("context transforms", transform_triphones, trained.system, shards, *sizes)
        for note in trained.notes if isinstance(trained, Derived) else ():
            job.progress.say(note)
        return trained
    return train("realigned monophones", refine_gmm, trained.system, shards, _REFINING)


def finish_gmm(job: Job, trained: Trained, shards: Shards, plan: GmmPlan) -> Trained:
    """Further training, which keeps a derived system to its rule."""
    if isinstance(trained, Derived):
        return refine_derived(job, trained.system, shards, trained.rule, plan)
    return refine_gmm(job, trained.system, shards, plan)
