"""The order of the stages, from shards to a finished system."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from phonecat.language.phones import SILENCE_STATES
from phonecat_trainer.data.shards import Shards, inherit_alignment, leading
from phonecat_trainer.engine.job import Job
from phonecat_trainer.models.discriminative import carry_over
from phonecat_trainer.models.network import Blend, Network
from phonecat_trainer.models.subspace import SubspaceModel
from phonecat_trainer.models.system import System
from phonecat_trainer.options import Options
from phonecat_trainer.pipeline.loan import Loan
from phonecat_trainer.pipeline.plan import (
    FEATURES,
    NETWORK_WIDTH,
    VARIED_WORDS,
    blend_for,
    for_scarce_speech,
    gentler,
    resumed,
    richness,
    scarcity,
)
from phonecat_trainer.pipeline.speech import Part, Speech, speakers_of
from phonecat_trainer.pipeline.tying import finish_gmm, retie_gmm
from phonecat_trainer.stages import gmm
from phonecat_trainer.stages.adaptive import train_adaptively, unadapted
from phonecat_trainer.stages.alignment import Trained, align
from phonecat_trainer.stages.features import fit_features
from phonecat_trainer.stages.held_out import Tuned, frame_fit, tune_search
from phonecat_trainer.stages.language import Language
from phonecat_trainer.stages.mmi import train_mmi
from phonecat_trainer.stages.network import (
    NetworkPlan,
    count_filler,
    make_noise_bank,
    train_network,
    with_enough_steps,
)
from phonecat_trainer.stages.pronunciations import learn_pronunciations
from phonecat_trainer.stages.start import borrow_subspace, start_subspace
from phonecat_trainer.stages.subspace import train_subspace, train_ubm
from phonecat_trainer.stages.vector_tying import tie_by_vectors

_JUDGED_FRAMES = 50_000


@dataclass(frozen=True)
class Candidate:
    """A system that has not heard the held-out speech."""

    likeliest: Trained  # before discriminative training
    system: System
    start: SubspaceModel | None  # what a subspace model's priors draw it to
    language: Language
    held_out: Shards  # aligned, with their altered copies


@dataclass(frozen=True)
class Outcome:
    system: System
    language: Language
    tuned: Tuned | None
    candidate: Candidate


@dataclass
class Recipe:
    job: Job
    speech: Speech
    options: Options
    loan: Loan
    done: dict[str, Trained] = field(default_factory=dict)  # by the title of the stage
    history: dict[str, tuple[float, ...]] = field(default_factory=dict)  # their objectives

    def run(self) -> Outcome:
        return self.finish(self.candidate())

    def candidate(self) -> Candidate:
        plan, start = self.speech.plan, None
        trained = self._diagonal()
        held_out = self._aligned(self.speech.held_out, trained.system)
        if self.options.speaker_adaptive:
            inputs = (trained, held_out, speakers_of(self.speech))
            trained, held_out = self.job.stage("speaker-adaptive", train_adaptively, *inputs)
        if self.options.model == "gmm":
            trained = retie_gmm(self.job, self._train, trained, self.options, plan)
        else:
            system = self._first_subspace_system(trained)
            start = system.subspace
            title = "SGMM" if self.options.model == "sgmm" else "phone-CAT"
            trained = self._train(title, train_subspace, system, trained.shards, start, plan.start)
            trained = self._mix_up(trained, start, judged_part(held_out))
        return self._candidate_of(trained, start, held_out)

    def with_network(self, candidate: Candidate) -> Candidate:
        """Apart from `candidate`, since the search over sizes needs no network for each."""
        if candidate.system.network or not self.options.has_network:
            return candidate
        outputs, lent = candidate.system.tying.state_count - SILENCE_STATES + 1, self.loan.network
        start = lent.with_outputs(outputs) if lent else Network.random(NETWORK_WIDTH, outputs)
        start = replace(start, pitch=self.speech.plan.analysis.pitch)
        return self._with_trained(start, candidate, self.speech.plan.network)

    def continued(self, last: Candidate, seed: int) -> Candidate:
        """A candidate from other speech with the same phones, trained further on this."""
        speech, system = self.speech, last.likeliest.system
        shards, held_out = (self._aligned(e, system) for e in (speech.training, speech.held_out))
        trained = self._refitted("densities", last, shards)
        candidate = self._candidate_of(trained, last.start, held_out)
        if last.system.network is None:
            return candidate
        return self._with_trained(
            last.system.network, candidate, resumed(speech.plan.network, seed)
        )

    def tune(self, candidate: Candidate) -> Tuned | None:
        if not candidate.held_out:
            return None
        inputs = (tuning_part(candidate.held_out, self.speech.held_out), candidate.language)
        return self.job.stage("search settings", tune_search, candidate.system, *inputs)

    def finish(self, candidate: Candidate) -> Outcome:
        """Chooses the search settings on the held-out speech, and then learns from it too."""
        candidate = self.with_network(candidate)
        speech, trained, system = self.speech, candidate.likeliest, candidate.system
        if not (tuned := self.tune(candidate)):
            self._name_unaligned(trained.shards, speech.training)
            return Outcome(system, candidate.language, None, candidate)

        whole = self._refitted("all the speech", candidate, trained.shards + candidate.held_out)
        if candidate.start is None or not speech.plan.mmi:
            system = whole.system
        else:
            # MMI took the longest, so its step is carried over rather than taken again.
            model = carry_over(trained.system.subspace, system.subspace, whole.system.subspace)
            system = replace(whole.system, densities=model)
        parts = (speech.training, speech.held_out)
        if network := candidate.system.network:
            last = (network, whole, self._suited(speech.plan.network_finish, system, False))
            system = replace(system, network=self._train_network("network on all", *last, *parts))
        self._name_unaligned(whole.shards, *parts)
        return Outcome(system, self._language(whole, *parts), tuned, candidate)

    def _candidate_of(
        self, trained: Trained, start: SubspaceModel | None, held_out: Shards
    ) -> Candidate:
        language, system = self._language(trained, self.speech.training), trained.system
        if start and (mmi := self.speech.plan.mmi):
            system = self._train("MMI", train_mmi, system, trained.shards, language, mmi).system
        return Candidate(trained, system, start, language, held_out)

    def _refitted(self, title: str, candidate: Candidate, shards: Shards) -> Trained:
        trained, start, plan = candidate.likeliest, candidate.start, self.speech.plan
        if start is None:
            return self._train(title, finish_gmm, trained, shards, plan.gmm_finish)
        return self._train(title, train_subspace, trained.system, shards, start, plan.finish)

    def _with_trained(self, start: Network, candidate: Candidate, plan: NetworkPlan) -> Candidate:
        plan = with_enough_steps(self._suited(plan, candidate.system, not self.options.epochs))
        inputs = (start, candidate.likeliest, plan, self.speech.training)
        network = self._train_network("network", *inputs)
        return replace(candidate, system=replace(candidate.system, network=network))

    def _train(self, title: str, function: Callable[..., Trained], *inputs: Any) -> Trained:
        self.done[title] = self.job.stage(title, function, *inputs)
        self.history[title] = self.done[title].likelihoods
        return self.done[title]

    def _suited(self, plan: NetworkPlan, system: System, free_epochs: bool) -> NetworkPlan:
        speech, states = self.speech, system.tying.state_count
        share = scarcity(speech.hours, (each.words for each in speech.training.utterances))
        suited = for_scarce_speech(plan, share * richness(states), bool(self.loan.network))
        suited = suited if free_epochs else replace(suited, epochs=plan.epochs)
        return gentler(suited, states) if self.loan.network else suited

    def _train_network(
        self, title: str, start: Network, trained: Trained, plan: NetworkPlan, *parts: Part
    ) -> Network:
        """A copy takes its original's alignment, which is truer than one made in its noise."""
        job, speech, tying = self.job, self.speech, trained.system.tying
        aligned = {shard.cepstra_file: unadapted(shard) for shard in trained.shards}
        buckets: list[Shards] = []
        for part in parts:
            originals = tuple(aligned[shard.cepstra_file] for shard in part.shards)
            buckets += zip(*self._versions(part, originals), strict=True)
        bank = job.stage("noise", make_noise_bank, speech.plan.analysis, speech.recorded_file)
        bare = replace(start, blend=Blend(), filler=None)
        inputs = (bare, tuple(buckets), tying, bank, plan)
        learned = job.stage(title, train_network, *inputs)
        self.history[title] = learned.likelihoods
        words = {word for part in parts for each in part.utterances for word in each.words}
        heard = tuple(versions[0] for versions in buckets)
        return replace(
            learned.network,
            blend=blend_for(tying.state_count, bool(self.loan.network)),
            filler=count_filler(heard, tying) if len(words) >= VARIED_WORDS else None,
        )

    def _diagonal(self) -> Trained:
        plan, phones, part = self.speech.plan, self.speech.phones, self.speech.training
        front = (plan.analysis, plan.context, plan.prior_frames)
        deltas = self.job.stage("normalisation", fit_features, *front, part.shards)
        inputs: tuple[Any, ...] = (
            deltas,
            phones,
            part.shards,
            plan.monophones,
            plan.monophone_frames,
            self.loan.lender,
        )
        trained = self._train("monophones", gmm.train_monophones, *inputs)
        inputs = (deltas, phones, trained.shards, plan.triphone_tree, plan.triphones)
        trained = self._train("triphones", gmm.train_triphones, *inputs)
        shards = self._with_copies(part, trained.shards)
        if self.loan.subspace:  # its UBM lives in its own features
            inputs = (
                self.loan.subspace.features,
                phones,
                shards,
                plan.lda_tree,
                replace(plan.lda, rotate=()),
            )
            return self._train("LDA+MLLT", gmm.train_triphones, *inputs)
        inputs = (trained.system, shards, FEATURES, plan.lda_tree, plan.lda)
        return self._train("LDA+MLLT", gmm.train_lda_mllt, *inputs)

    def _first_subspace_system(self, diagonal: Trained) -> System:
        plan, features, shards = self.speech.plan, diagonal.system.features, diagonal.shards
        inputs = (features, self.speech.phones, shards, plan.subspace_tree)
        if self.options.tying == "vectors":
            sources = (diagonal.system, shards, plan.subspace_tree)
            tying = self.job.stage("state vectors", tie_by_vectors, *sources)
        else:
            tying = self.job.stage("larger tree", gmm.build_tree, *inputs)
        if self.loan.subspace:
            start = borrow_subspace(
                self.loan.subspace.subspace, tying.state_count, self.options.model
            )
        else:
            ubm = self.job.stage("UBM", train_ubm, diagonal.system, shards, plan.ubm_gaussians)
            start = start_subspace(ubm, tying, self.options, plan.subspace)
        return System(features, tying, start, np.full(tying.state_count, 0.5))

    def _mix_up(self, trained: Trained, start: SubspaceModel, held_out: Shards) -> Trained:
        """Adds substates in steps. Unless their number is given, held-out speech can stop it."""
        judge = held_out and self.options.substates is None
        fit = frame_fit(self.job, trained, held_out) if judge else 0
        for step in self.speech.plan.growth:
            title = f"{step.substates} substates"
            larger = self._train(title, train_subspace, trained.system, trained.shards, start, step)
            fit, last_fit = frame_fit(self.job, larger, held_out) if judge else 0, fit
            if fit < last_fit:
                self.job.progress.say("More substates do not help on held-out speech.")
                break
            trained = larger
        return trained

    def _aligned(self, part: Part, system: System) -> Shards:
        return self._with_copies(part, align(self.job, system, part.shards))

    def _versions(self, part: Part, aligned: Shards) -> list[Shards]:
        pairs = (zip(copies, aligned, strict=True) for copies in part.copies)
        return [aligned, *(tuple(self.job.map(inherit_alignment, each)) for each in pairs)]

    def _with_copies(self, part: Part, aligned: Shards) -> Shards:
        """Ordered so that any run of shards mixes different recordings and different changes."""
        versions = self._versions(part, aligned)
        return tuple(
            versions[(turn + bucket) % len(versions)][bucket]
            for turn in range(len(versions))
            for bucket in range(len(aligned))
        )

    def _language(self, trained: Trained, *parts: Part) -> Language:
        lexicon, silence = self.speech.lexicon, 0.5
        if self.options.uses("pronunciations"):
            unaltered = {shard.cepstra_file for part in parts for shard in part.shards}
            shards = tuple(shard for shard in trained.shards if shard.cepstra_file in unaltered)
            lexicon, silence = learn_pronunciations(self.job, lexicon, self.speech.phones, shards)
        sentences = sorted(each.words for part in parts for each in part.utterances)
        return Language(lexicon.to_json(), silence, tuple(sentences))

    def _name_unaligned(self, shards: Shards, *parts: Part) -> None:
        """But not the pieces that a model labelled, which no transcript lists."""
        for each in (each for part in parts for each in part.unaligned(shards) if each.origin):
            self.job.progress.say(
                f"{each.origin}: skipped {each.audio.name}, which does not align with its text "
                "even with a wide beam. Check that the text is what was said."
            )


def judged_part(held_out: Shards) -> Shards:
    """As much of the held-out speech as is quick to decode many times."""
    return leading(held_out, _JUDGED_FRAMES)


def tuning_part(aligned: Shards, held_out: Part) -> Shards:
    """Half as recorded and half altered: settings chosen in noise alone drop too many words."""
    unaltered = {shard.cepstra_file for shard in held_out.shards}
    plain = leading(tuple(s for s in aligned if s.cepstra_file in unaltered), _JUDGED_FRAMES / 2)
    altered = tuple(shard for shard in aligned if shard.cepstra_file not in unaltered)
    return plain + altered[:: max(len(altered) // len(plain), 1)][: len(plain)]
