"""Who labels: the packaged model of many languages, or a system that the recipe has trained."""

from dataclasses import dataclass, replace

from phonecat.errors import GrammarError
from phonecat.folder import PACKAGED_MODELS
from phonecat.graph.for_model import GrammarCompiler
from phonecat.language.lexicon import Lexicon
from phonecat.language.text import word_key
from phonecat_trainer.calibration.settings import search_settings_of
from phonecat_trainer.models.features import Analysis
from phonecat_trainer.pipeline.loan import packaged_acoustics
from phonecat_trainer.pipeline.recipe import Candidate, Recipe
from phonecat_trainer.stages.held_out import usual_settings
from phonecat_trainer.teacher.head import Teacher, train_teacher
from phonecat_trainer.untranscribed.labelling import Labeller, digests_of
from phonecat_trainer.untranscribed.sayings import Sayings

_ANY = PACKAGED_MODELS["any"]
_LEAST_BEAM = 10.0  # a label is worth more care than a live result


@dataclass(frozen=True)
class AnyLanguage:
    labeller: Labeller
    analysis: Analysis

    @classmethod
    def open(cls, sayings: Sayings, language: str | None, given: Lexicon | None) -> "AnyLanguage":
        """A lexicon may or may not be IPA, so what it gives stands beside the spelling's sounds."""
        compiler, acoustics = GrammarCompiler.open(_ANY, language), packaged_acoustics(_ANY)
        pronouncer, words = compiler.pronouncer, list(sayings.lexicon)
        entries = {w: given[found] for w in words if given and (found := given.find(w))}
        listed, refusals = pronouncer.checked(Lexicon(entries))
        spelled, faults = pronouncer.try_words(words) if language else (Lexicon({}), {})
        ways = {word: (*spelled.get(word, ()), *listed.get(word, ())) for word in words}
        unsaid = [word for word in words if not ways[word]]
        if unsaid and (sayings.is_list or 2 * len(unsaid) > len(words)):
            cause = f"The lexicon lacks '{unsaid[0]}'. Add its IPA, or give --language CODE."
            raise GrammarError(refusals.get(word_key(unsaid[0])) or faults.get(unsaid[0], cause))
        lexicon = Lexicon({word: list(dict.fromkeys(own)) for word, own in ways.items() if own})
        graph = sayings.graph(lexicon, compiler.tying, compiler.silence_probability)
        settings = search_settings_of(_ANY)
        if not sayings.is_list:
            settings = replace(settings, beam=_LEAST_BEAM)
        return cls(Labeller(acoustics.arrays, graph, settings), Analysis.of(acoustics))


def labeller_of(recipe: Recipe, candidate: Candidate, sayings: Sayings, first: bool) -> Labeller:
    """The `first` may lack some sounds of the grammar, which its successors will learn."""
    system, language, phones = candidate.system, candidate.language, candidate.system.tying.phones
    stand_ins = sayings.stand_ins(phones) if first else {}
    words, learned = sayings.sayable(phones) | stand_ins, language.lexicon
    lexicon = Lexicon({word: learned.get(word, ways) for word, ways in words.items()})
    settings = usual_settings(system)
    if tuned := recipe.tune(candidate):
        by_ngram = tuned.ngram if sayings.uses_context else tuned.unigram
        settings = tuned.lists if sayings.is_list else by_ngram
    settings = replace(settings, beam=max(settings.beam, _LEAST_BEAM))
    graph = sayings.graph(lexicon, system.tying, language.silence_probability)
    sounds = sayings.sounds.search(system, language.silence_probability) if sayings.sounds else None
    return Labeller(system.acoustics().arrays, graph, settings, None, sounds, tuple(stand_ins))


def teacher_of(recipe: Recipe, candidate: Candidate, features: str) -> Teacher:
    """It learns the candidate's alignments. `features` is from `extract_features`."""
    part, aligned = recipe.speech.training, {e.cepstra_file: e for e in candidate.likeliest.shards}
    shards = (aligned[shard.cepstra_file] for shard in part.shards)
    speech = list(zip(shards, digests_of(part.buckets), strict=True))
    is_transcribed = [bool(bucket[0].utterance.origin) for bucket in part.buckets]
    transcribed, labelled = (
        tuple(each for each, own in zip(speech, is_transcribed, strict=True) if own == kind)
        for kind in (True, False)
    )
    inputs = (features, transcribed, labelled, candidate.system.tying)
    return recipe.job.stage("the teacher's head", train_teacher, *inputs)
