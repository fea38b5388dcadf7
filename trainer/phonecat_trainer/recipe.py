"""The order of the stages, from shards to a finished system."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from phonecat.core.search import SearchSettings
from phonecat_trainer.data.shards import Shards, inherit_alignment
from phonecat_trainer.engine.job import Job
from phonecat_trainer.models.system import System
from phonecat_trainer.options import Options
from phonecat_trainer.plan import FEATURES
from phonecat_trainer.speech import Part, Speech
from phonecat_trainer.stages.alignment import Trained, align
from phonecat_trainer.stages.features import fit_features
from phonecat_trainer.stages.gmm import (
    build_tree,
    train_lda_mllt,
    train_monophones,
    train_triphones,
)
from phonecat_trainer.stages.held_out import tune_search
from phonecat_trainer.stages.language import Language
from phonecat_trainer.stages.mmi import train_mmi
from phonecat_trainer.stages.pronunciations import learn_pronunciations
from phonecat_trainer.stages.start import start_subspace
from phonecat_trainer.stages.subspace import train_subspace, train_ubm


@dataclass
class Recipe:
    job: Job
    speech: Speech
    options: Options
    done: dict[str, Trained] = field(default_factory=dict)

    def _train(self, title: str, function: Any, *inputs: Any) -> Trained:
        trained: Trained = self.job.stage(title, function, *inputs)
        self.done[title] = trained
        return trained

    def _with_copies(self, part: Part, aligned: Shards) -> Shards:
        """Ordered so that any run of shards mixes different recordings and different changes."""
        versions = [aligned]
        for copies in part.copies:
            versions.append(
                tuple(self.job.map(inherit_alignment, zip(copies, aligned, strict=True)))
            )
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

    def diagonal(self) -> Trained:
        job, plan, phones = self.job, self.speech.plan, self.speech.phones
        shards = self.speech.training.shards
        deltas = job.stage(
            "normalisation", fit_features, plan.analysis, plan.context, plan.prior_frames, shards
        )
        trained = self._train(
            "monophones",
            train_monophones,
            deltas,
            phones,
            shards,
            plan.monophones,
            plan.monophone_frames,
        )
        trained = self._train(
            "triphones",
            train_triphones,
            deltas,
            phones,
            trained.shards,
            plan.triphone_tree,
            plan.triphones,
        )
        shards = self._with_copies(self.speech.training, trained.shards)
        return self._train(
            "LDA+MLLT", train_lda_mllt, trained.system, shards, FEATURES, plan.lda_tree, plan.lda
        )

    def run(self) -> tuple[System, Language, SearchSettings, System | None]:
        job, speech, plan = self.job, self.speech, self.speech.plan
        trained = self.diagonal()
        if self.options.model != "gmm":
            system, shards = trained.system, trained.shards
            ubm = job.stage("UBM", train_ubm, system, shards, plan.ubm_gaussians)
            tying = job.stage(
                "subspace tree",
                build_tree,
                system.features,
                speech.phones,
                shards,
                plan.subspace_tree,
            )
            start = start_subspace(ubm, tying, self.options, plan.subspace)
            system = System(system.features, tying, start, np.full(tying.state_count, 0.5))
            trained = self._train(
                self.options.model, train_subspace, system, shards, start, plan.start
            )
            for step in plan.growth:
                trained = self._train(
                    f"{step.substates[0]} substates",
                    train_subspace,
                    trained.system,
                    trained.shards,
                    start,
                    step,
                )
        settings, untouched = SearchSettings(), None
        if speech.held_out.shards:
            untouched = trained.system
            held = self._with_copies(
                speech.held_out, align(job, trained.system, speech.held_out.shards)
            )
            settings = job.stage(
                "search settings",
                tune_search,
                trained.system,
                held,
                self._language(trained, speech.training),
            )
            trained = replace(trained, shards=trained.shards + held)
        if self.options.model != "gmm":
            trained = self._train(
                "all the speech", train_subspace, trained.system, trained.shards, start, plan.finish
            )
        language = self._language(trained, speech.training, speech.held_out)
        if self.options.model != "gmm" and plan.mmi:
            trained = self._train(
                "MMI", train_mmi, trained.system, trained.shards, language, plan.mmi
            )
        return trained.system, language, settings, untouched
