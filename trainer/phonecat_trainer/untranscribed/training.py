"""From untranscribed recordings, and any transcribed ones, to a finished run folder.

A first model labels the speech. The recipe trains a student on the transcripts and on the labels
that can be trusted. The student labels the speech again and learns on, for a few rounds.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from phonecat.errors import PhonecatError
from phonecat.language.lexicon import Lexicon, read_lexicon
from phonecat_trainer.corpus import CorpusError, Prepared
from phonecat_trainer.corpus.decoded import forget_samples
from phonecat_trainer.data.extract import Recording
from phonecat_trainer.data.split import LEAST_UTTERANCES
from phonecat_trainer.engine.job import Job
from phonecat_trainer.options import Options
from phonecat_trainer.pipeline.loan import open_loans
from phonecat_trainer.pipeline.plan import make_plan
from phonecat_trainer.pipeline.recipe import Candidate, Outcome, Recipe
from phonecat_trainer.pipeline.sources import read_sources
from phonecat_trainer.pipeline.speech import (
    LEAST_TO_JUDGE,
    hours_of,
    rate_for,
    recordings_of,
    store_surroundings,
)
from phonecat_trainer.pipeline.whole_run import check_sources, make_recipe, run_of, unjudged_run
from phonecat_trainer.run import Run, Sources
from phonecat_trainer.teacher.weights import find_whisper
from phonecat_trainer.untranscribed.account import (
    NO_GAIN,
    TOO_LITTLE,
    Account,
    ask_for_takes,
    words_in_need,
)
from phonecat_trainer.untranscribed.choosing import write_sheet
from phonecat_trainer.untranscribed.finding import Found, find_speech, recordings_in
from phonecat_trainer.untranscribed.judging import compare
from phonecat_trainer.untranscribed.labellers import AnyLanguage
from phonecat_trainer.untranscribed.pool import Labelling, Pool
from phonecat_trainer.untranscribed.rounds import Rounds
from phonecat_trainer.untranscribed.sayings import Sayings, read_sayings
from phonecat_trainer.untranscribed.sounds import is_made_up
from phonecat_trainer.untranscribed.students import Students
from phonecat_trainer.untranscribed.subsets import forget_subsets
from phonecat_trainer.untranscribed.trust import make_decoys

_MOST_UNSAYABLE = 0.1  # of a list's words, for lack of their sounds in the transcripts


@dataclass(frozen=True)
class _Plain:
    """What the transcripts alone give."""

    recipe: Recipe
    outcome: Outcome
    run: Run

    @classmethod
    def train(cls, job: Job, corpus: Prepared, sources: Sources, options: Options) -> "_Plain":
        recipe = make_recipe(job, corpus, sources, options)
        outcome = recipe.run()
        return cls(recipe, outcome, run_of(recipe, outcome, corpus, sources))


def _needs_any(corpus: Prepared, sayings: Sayings, sources: Sources) -> bool:
    """Whether the transcripts are too few to give the first labels."""
    if sources.language and sayings.is_list:
        said = {word for each in corpus.utterances for word in each.words}
        heard = Lexicon({word: corpus.lexicon[word] for word in said}).phones()
        unsayable = 1 - len(sayings.sayable(heard)) / len(sayings.lexicon)
        return len(corpus.utterances) < LEAST_UTTERANCES or unsayable > _MOST_UNSAYABLE
    if len(corpus.utterances) < LEAST_TO_JUDGE:
        raise CorpusError(
            f"{len(corpus.utterances)} transcribed utterances are too few to label others by. "
            f"Transcribe {LEAST_TO_JUDGE} or more, or give --language CODE and --phrases or "
            "--grammar, so that the model `any` can begin."
        )
    return False


def _students(
    job: Job,
    sources: Sources,
    options: Options,
    corpus: Prepared | None,
    plain: _Plain | None,
    sayings: Sayings,
    found: Found,
    decoys: list[Recording],
) -> Students:
    training, held_out = recordings_of(corpus) if corpus else [], list[Recording]()
    if plain:
        speech, loan = plain.recipe.speech, plain.recipe.loan
        training, held_out = speech.training.recordings, speech.held_out.recordings
        rate = speech.plan.analysis.sample_rate
    else:
        loans = open_loans(sources.init_from, options)
        loan = next((each for each in loans if each.name == "any"), loans[0])
        rate = rate_for(found.facts.values())
    plan = make_plan(options, hours_of([*training, *held_out, *found.pieces]), 1, rate, loan)
    recorded_file = store_surroundings(job, sources, plan.analysis.sample_rate)
    pool = Pool.extract(job, found.pieces, decoys, plan.analysis, plan.alterations, recorded_file)
    lexicon = corpus.lexicon if corpus else Lexicon({})
    transcribed = (lexicon, training, held_out)
    return Students(job, options, loan, plan, recorded_file, sayings, *transcribed, pool)


def self_train(job: Job, sources: Sources, options: Options, workers: int) -> Run:
    place = Path(str(sources.untranscribed))
    check_sources(sources, options)
    recordings_in(place, job.folder)
    whisper = find_whisper(sources.teacher) if sources.teacher else None
    corpus = read_sources(job, sources, workers) if sources.corpus else None
    given = read_lexicon(sources.lexicon) if sources.lexicon else None
    # With a language and no corpus, a lexicon need only mend a few words for `any`.
    own = given if corpus or not sources.language else None
    sayings = read_sayings(sources.sayings, corpus, own, sources.language)
    packaged, plain = None, None
    if corpus and not _needs_any(corpus, sayings, sources):
        plain = _Plain.train(job, corpus, sources, options)
    if not plain:
        packaged = AnyLanguage.open(sayings, sources.language, given)
    elif sources.language and sayings.is_list:
        with suppress(PhonecatError):  # the plain model begins if `any` cannot say the words
            packaged = AnyLanguage.open(sayings, sources.language, given)

    found = find_speech(job, place, corpus)
    learned, labellings, unlearned = None, list[Labelling](), TOO_LITTLE
    if found.pieces:
        decoys = make_decoys(found.pieces, job.store)
        students = _students(job, sources, options, corpus, plain, sayings, found, decoys)
        rounds = Rounds(students, found, decoys, whisper)
        rounds.begin((plain.recipe, plain.outcome.candidate) if plain else None, packaged)
        learned, labellings = rounds.learn(), rounds.labellings
    if plain and learned:
        share = len(labellings[-1].trusted) / len(found.pieces)
        comparison = compare((plain.recipe, plain.outcome.candidate), learned, share)
        job.progress.say(str(comparison))
        learned, unlearned = learned if comparison.gained else None, NO_GAIN

    run = None
    if learned:
        run = replace(_finished(*learned, plain, own is None, sources), options=options)
    elif corpus:
        run = (plain or _Plain.train(job, corpus, sources, options)).run
        job.progress.say("Nothing was gained, so the model is that of the transcripts alone.")
    labels = _report(job, found, labellings, None if learned else unlearned, sayings, corpus)
    forget_subsets(job.store)
    forget_samples(job.store)
    if run is None:
        raise CorpusError(
            f"Next to nothing in {place} sounds like the grammar, so no model was made. Check "
            "--language, and that the grammar holds what is said. Or transcribe some recordings."
        )
    run = replace(run, sources=replace(sources, corpus=sources.corpus or str(labels)))
    run.save(job.folder)
    return run


def _finished(
    recipe: Recipe, candidate: Candidate, plain: _Plain | None, spelled: bool, sources: Sources
) -> Run:
    run = unjudged_run(recipe, recipe.finish(candidate), spelled, sources)
    if plain is None:
        return run
    # Labels have errors, so the transcripts alone show what is said.
    real = Lexicon({w: ways for w, ways in run.language.lexicon.items() if not is_made_up(w)})
    language = replace(run.language, lexicon_json=real.to_json(), sentences=plain.run.transcripts)
    return replace(run, language=language, verdict=plain.run.verdict)


def _report(
    job: Job,
    found: Found,
    labellings: list[Labelling],
    unlearned: str | None,
    sayings: Sayings,
    corpus: Prepared | None,
) -> Path:
    """Returns the list of the pieces that were learned from."""
    account = Account(found, labellings[-1] if labellings else Labelling({}, 0), unlearned)
    used, unused = account.write(job.folder)
    lines = list(account.lines(unused))
    transcripts = [each.words for each in corpus.utterances] if corpus else []
    if labellings and (sheet := write_sheet(job.folder, found, labellings, transcripts)):
        lines.append(
            f"Most worth transcribing, in order: {sheet}. Correct as many as you can, delete the "
            "other rows, and give it to `train` as one more CORPUS."
        )
    listed = sayings.lexicon if sayings.is_list and not unlearned else ()
    if listed and (needy := words_in_need(listed, labellings, transcripts)):
        lines.append(ask_for_takes(needy))
    job.progress.say("\n".join(lines))
    return used
