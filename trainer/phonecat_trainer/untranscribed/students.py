"""The recipe, set up to learn from the transcripts and from one round's labels."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from phonecat.language.lexicon import Lexicon
from phonecat_trainer.data.extract import Recording
from phonecat_trainer.data.split import hold_out
from phonecat_trainer.engine.job import Job
from phonecat_trainer.options import Options
from phonecat_trainer.pipeline.loan import Loan
from phonecat_trainer.pipeline.plan import Plan, make_plan
from phonecat_trainer.pipeline.recipe import Recipe
from phonecat_trainer.pipeline.speech import Speech, extract_part, hours_of, phones_of
from phonecat_trainer.stages.language import Words
from phonecat_trainer.untranscribed.pool import Pool
from phonecat_trainer.untranscribed.sayings import Sayings
from phonecat_trainer.untranscribed.sounds import is_made_up, way_of
from phonecat_trainer.untranscribed.subsets import forget_subsets, labelled_part

ROUNDS = 4
_EPOCHS_SHARE = 0.6  # of what so much transcribed speech would get, over all the rounds
_LEAST_EPOCHS = 3


@dataclass
class Students:
    """All have the phones that the first has, so that each can go on from the last."""

    job: Job
    options: Options
    loan: Loan
    plan: Plan  # for all the speech, which the pool's features and copies follow
    recorded_file: str | None
    sayings: Sayings
    lexicon: Lexicon  # the corpus's
    training: Sequence[Recording]  # transcribed, as is `held_out`
    held_out: Sequence[Recording]
    pool: Pool
    phones: tuple[str, ...] = ()
    held_pieces: frozenset[str] = frozenset()  # stand in, where nothing transcribed is held out

    def recipe(self, labels: Mapping[str, Words], *, last: bool) -> Recipe:
        job, sayings, plan = self.job, self.sayings, self.plan
        said = {word for words in labels.values() for word in words}
        words = sayings.lexicon if sayings.is_list else sorted(said)
        ways = sayings.sayable(self.phones) if self.phones else sayings.lexicon
        entries = {word: [way_of(word)] if is_made_up(word) else ways[word] for word in words}
        lexicon = Lexicon(entries | dict(self.lexicon))
        pieces = [each for each in self.pool.pieces.recordings if each.digest in labels]
        if not self.phones:
            self.phones = phones_of(lexicon)
            if not self.held_out and self.options.uses("tuning"):
                self.held_pieces = frozenset(each.digest for each in hold_out(pieces)[1])

        forget_subsets(job.store)
        how = (lexicon, self.phones, plan.analysis, plan.alterations, self.recorded_file)
        parts = []
        for held, transcribed in ((False, self.training), (True, self.held_out)):
            own = {key: each for key, each in labels.items() if (key in self.held_pieces) == held}
            labelled = labelled_part(job, self.pool.pieces, own, lexicon, self.phones)
            parts.append(extract_part(job, transcribed, *how) + labelled)
        hours = hours_of([*self.training, *self.held_out, *pieces])
        options = self._options(last)
        plan = make_plan(options, hours, len(self.phones), plan.analysis.sample_rate, self.loan)
        speech = Speech(lexicon, self.phones, hours, plan, parts[0], parts[1], self.recorded_file)
        return Recipe(job, speech, options, self.loan)

    def _options(self, last: bool) -> Options:
        options = self.options
        usual = max(_EPOCHS_SHARE * self.plan.network.epochs, _LEAST_EPOCHS * ROUNDS)
        return replace(
            options,
            copies=len(self.plan.alterations),
            epochs=math.ceil((options.epochs or usual) / ROUNDS),
            mmi_iterations=options.mmi_iterations if last else 0,
        )
