"""Labelling and learning in turn."""

from dataclasses import replace

from phonecat_trainer.data.extract import Recording
from phonecat_trainer.pipeline.recipe import Candidate, Recipe
from phonecat_trainer.pipeline.speech import LEAST_SECONDS, hours_of
from phonecat_trainer.teacher.features import extract_features
from phonecat_trainer.teacher.weights import Whisper
from phonecat_trainer.untranscribed.finding import Found
from phonecat_trainer.untranscribed.labellers import AnyLanguage, labeller_of, teacher_of
from phonecat_trainer.untranscribed.pool import Labelling, Pool
from phonecat_trainer.untranscribed.students import ROUNDS, Students
from phonecat_trainer.untranscribed.trust import best_takes


class Rounds:
    def __init__(
        self,
        students: Students,
        found: Found,
        decoys: list[Recording],
        whisper: Whisper | None,
    ) -> None:
        self._job, self._students, self._decoys = students.job, students, decoys
        self._pieces = found.pieces
        self.labellings: list[Labelling] = []
        heard = [*students.training, *found.pieces, *decoys]
        self._features = extract_features(self._job, whisper, heard) if whisper else None

    def begin(self, plain: tuple[Recipe, Candidate] | None, packaged: AnyLanguage | None) -> None:
        """With the labels of whichever trusts more pieces: `any` may beat one reader's takes."""
        offers = [self._labelling(*plain)] if plain else []
        if packaged:
            pool = Pool.extract(self._job, self._pieces, self._decoys, packaged.analysis)
            offers.append(pool.label(self._job, packaged.labeller, "labels by any"))
        self.labellings.append(max(offers, key=lambda each: len(each.trusted)))
        if not plain:
            self._job.progress.say(
                "No transcripts are held out, so the word errors below are only disagreements "
                "with the model's own labels."
            )

    def _labelling(self, recipe: Recipe, candidate: Candidate) -> Labelling:
        labeller = labeller_of(recipe, candidate, self._students.sayings, first=not self.labellings)
        if self._features:
            labeller = replace(labeller, teacher=teacher_of(recipe, candidate, self._features))
        return self._students.pool.label(self._job, labeller, "labels")

    def learn(self) -> tuple[Recipe, Candidate] | None:
        """From the first labels on. None if too few can be trusted."""
        last: tuple[Recipe, Candidate] | None = None
        for number in range(1, ROUNDS + 1):
            if last:
                self.labellings.append(self._labelling(*last))
            labelling = self.labellings[-1]
            labels = labelling.trusted
            seconds = 3600 * hours_of(each for each in self._pieces if each.digest in labels)
            if seconds < LEAST_SECONDS:
                return None
            if not last and self._students.sayings.is_list:
                labels |= best_takes(labelling.guesses, labelling.limit)
            self._job.progress.say(f"Round {number} of {ROUNDS}: {seconds / 60:.1f} min trusted.")
            recipe = self._students.recipe(labels, last=number == ROUNDS)
            fresh = recipe.continued(last[1], seed=1 + number) if last else recipe.candidate()
            last = recipe, recipe.with_network(fresh)
        return last
