"""From untranscribed recordings, and any transcribed ones, to a finished run folder.

A first model labels the speech. The recipe trains a student on the transcripts and on the labels
that can be trusted. The student labels the speech again and learns on, for a few rounds.
"""

from dataclasses import dataclass, replace
from pathlib import Path

from phonecat.language.lexicon import Lexicon, read_lexicon
from phonecat_trainer.corpus import CorpusError, Prepared
from phonecat_trainer.corpus.decoded import forget_samples
from phonecat_trainer.data.extract import Recording
from phonecat_trainer.data.split import LEAST_UTTERANCES
from phonecat_trainer.engine.job import Job
from phonecat_trainer.options import Options
from phonecat_trainer.pipeline.loan import open_loans
from phonecat_trainer.pipeline.recipe import Outcome, Recipe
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
from phonecat_trainer.untranscribed.account import Account, ask_for_takes, words_in_need
from phonecat_trainer.untranscribed.choosing import write_sheet
from phonecat_trainer.untranscribed.finding import Found, find_speech, recordings_in
from phonecat_trainer.untranscribed.judging import compare
from phonecat_trainer.untranscribed.labellers import AnyLanguage
from phonecat_trainer.untranscribed.pool import Labelling, Pool
from phonecat_trainer.untranscribed.rounds import Rounds
from phonecat_trainer.untranscribed.sayings import Sayings, read_sayings
from phonecat_trainer.untranscribed.students import Students, plan_for
from phonecat_trainer.untranscribed.subsets import forget_subsets
from phonecat_trainer.untranscribed.trust import make_decoys

_MOST_UNSAYABLE = 0.1  # of a list's words, for lack of their sounds in the transcripts


@dataclass(frozen=True)
class _Plain:
    """What the transcripts alone give."""

    recipe: Recipe
    outcome: Outcome
    run: Run


def _needs_any(corpus: Prepared | None, sayings: Sayings, sources: Sources) -> bool:
    """Whether the transcripts are too few to give the first labels."""
    if corpus is None:
        return True
    if sources.language and sources.sayings and sayings.is_list:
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
    plan = plan_for(options, hours_of([*training, *held_out, *found.pieces]), rate, loan)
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
    sayings = read_sayings(sources.sayings, corpus, given, sources.language)
    first, plain = None, None
    if _needs_any(corpus, sayings, sources):
        first = AnyLanguage.open(sayings, sources.language, given)
    elif corpus:
        recipe = make_recipe(job, corpus, sources, options)
        outcome = recipe.run()
        plain = _Plain(recipe, outcome, run_of(recipe, outcome, corpus, sources))

    found = find_speech(job, place, corpus)
    learned, labellings = None, list[Labelling]()
    if found.pieces:
        decoys = make_decoys(found.pieces, job.store)
        students = _students(job, sources, options, corpus, plain, sayings, found, decoys)
        rounds = Rounds(students, found, decoys, whisper)
        if first:
            rounds.label_by_any(first)
        elif plain:
            rounds.label_by(plain.recipe, plain.outcome.candidate)
        learned, labellings = rounds.learn(), rounds.labellings

    if plain and learned:
        share = len(labellings[-1].trusted) / len(found.pieces)
        comparison = compare((plain.recipe, plain.outcome.candidate), learned, share)
        job.progress.say(str(comparison))
        learned = learned if comparison.gained else None
    finished = learned and (learned[0], learned[0].finish(learned[1]))
    labels_file = _report(job, found, labellings, learned is not None, sayings, corpus)
    if finished:
        recipe, outcome = finished
        if plain:  # labels have errors, so the transcripts alone show what is said
            language = replace(outcome.language, sentences=plain.run.transcripts)
            outcome = replace(outcome, language=language)
        sources = replace(sources, corpus=sources.corpus or str(labels_file))
        run = unjudged_run(recipe, outcome, given is None, sources)
        run = replace(run, options=options, verdict=plain.run.verdict if plain else ())
    elif plain:
        job.progress.say("Nothing was gained, so the model is that of the transcripts alone.")
        run = plain.run
    else:
        raise CorpusError(
            f"Next to nothing in {place} sounds like the grammar, so no model was made. Check "
            "--language, and that the grammar holds what is said. Or transcribe some recordings."
        )
    forget_subsets(job.store)
    forget_samples(job.store)
    run.save(job.folder)
    return run


def _report(
    job: Job,
    found: Found,
    labellings: list[Labelling],
    learned: bool,
    sayings: Sayings,
    corpus: Prepared | None,
) -> Path:
    """Returns the list of the pieces that were learned from."""
    account = Account(found, labellings[-1] if labellings else Labelling({}, 0), learned)
    used, unused = account.write(job.folder)
    lines = list(account.lines(unused))
    transcripts = [each.words for each in corpus.utterances] if corpus else []
    if labellings and (sheet := write_sheet(job.folder, found, labellings, transcripts)):
        lines.append(
            f"Most worth transcribing, in order: {sheet}. Correct as many as you can, delete the "
            "other rows, and give it to `train` as one more CORPUS."
        )
    listed = sayings.lexicon if sayings.is_list and learned else ()
    if listed and (needy := words_in_need(listed, labellings, transcripts)):
        lines.append(ask_for_takes(needy))
    job.progress.say("\n".join(lines))
    return used
