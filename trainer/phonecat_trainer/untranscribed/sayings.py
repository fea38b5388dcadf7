"""What may be said in the recordings, in a form that any model can make its graph from."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from phonecat.core.graph import Graph
from phonecat.errors import GrammarError
from phonecat.graph.acceptor import WordAcceptor, WordArc
from phonecat.graph.compiler import compile_graph
from phonecat.graph.for_model import Compiled, GrammarCompiler
from phonecat.graph.sources import Kind, Source, compile_sentences, compile_source
from phonecat.language.g2p import G2P
from phonecat.language.lexicon import Lexicon, Pronunciation
from phonecat.language.phones import NOISE_WORD, SILENCE, UNKNOWN_WORD, Tying
from phonecat.language.pronouncer import Pronouncer
from phonecat.language.spelling import is_spellable
from phonecat.language.writing import Writing
from phonecat.textfile import read_lines
from phonecat_trainer.corpus import Prepared
from phonecat_trainer.corpus.preparation import MAX_PHONES
from phonecat_trainer.untranscribed.sounds import Sounds

_KINDS: dict[str, Kind] = {"phrases": "phrases", "grammar": "jsgf", "lm": "ngram"}
_SENTENCE_END = re.compile(r"(?<=[.!?।॥。؟۔።])\s+")
_SIGNS = re.compile(r"[][(){}<>|*+=/]")  # of grammars
_ANOTHER_PHRASE = 6.0  # its cost, with no pause long enough to have cut the two apart


@dataclass(frozen=True)
class Sayings:
    acceptor: WordAcceptor
    lexicon: Lexicon  # of its words
    is_list: bool  # phrases or JSGF
    uses_context: bool
    sounds: Sounds | None = None  # for a text that lacks many of the words

    def sayable(self, phones: Collection[str]) -> dict[str, list[Pronunciation]]:
        known = set(phones)
        ways = {
            w: [e for e in own if known.issuperset(e.phones)] for w, own in self.lexicon.items()
        }
        return {word: own for word, own in ways.items() if own}

    def stand_ins(self, phones: Collection[str]) -> dict[str, list[Pronunciation]]:
        """Words with a sound that a model lacks, without that sound: the rest may find them."""
        found = {}
        for word in sorted(self.lexicon.keys() - self.sayable(phones).keys()):
            way = self.lexicon[word][0]
            rest = tuple(phone for phone in way.phones if phone in phones)
            if 2 * len(rest) > len(way.phones):
                found[word] = [replace(way, phones=rest)]
        return found

    def graph(self, lexicon: Lexicon, tying: Tying, silence: float) -> Graph:
        """Of the words that are in `lexicon`."""
        acceptor = self.acceptor.of_only({UNKNOWN_WORD, *lexicon})
        return compile_graph(acceptor, lexicon, tying, silence_probability=silence)


def read_sayings(
    given: tuple[str, str] | None,
    corpus: Prepared | None,
    lexicon: Lexicon | None,
    language: str | None,
) -> Sayings:
    """`given` is an option's name and its file. `lexicon` is for when there is no corpus."""
    lines = [line for _, line in read_lines(given[1], what="grammar")] if given else []
    spelled = corpus.spelled if corpus else lexicon is None
    lexicon = corpus.lexicon if corpus else lexicon or Lexicon({})
    writing = Writing.of([*lexicon] if corpus else lines, language)
    phones = set(lexicon.phones())
    if spelled:  # then the recordings may teach letters that the transcripts lack
        words = {word for line in set(lines) for word in writing.split(_SIGNS.sub(" ", line))}
        spellable = (word for word in words if is_spellable(word, writing.marks))
        phones.update(*map(writing.spell, spellable))
    if given and len(phones) > MAX_PHONES:
        raise GrammarError(
            f"{given[1]} has {len(phones)} different letters, so its script is not spelled by "
            "sound. Give a lexicon with --lexicon."
        )
    tying = Tying.monophone((SILENCE, *sorted(phones - {SILENCE})))
    entries = Lexicon({word: ways for word, ways in lexicon.items() if word != NOISE_WORD})
    g2p = None if spelled else partial(G2P.learn, entries)
    compiler = GrammarCompiler(tying, Pronouncer(entries, tying.phones, g2p, language), 0.5)

    if given and given[0] in _KINDS:
        compiled = compile_source(Source(_KINDS[given[0]], Path(given[1])), compiler, ())
        return _sayings_of(compiled, compiler.pronouncer)
    if given:
        split = (writing.split(part) for line in lines for part in _SENTENCE_END.split(line))
        text = [tuple(writing.find(entries, w) or writing.key(w) for w in each) for each in split]
    else:
        text = sorted(each.words for each in corpus.utterances) if corpus else []
    name = given[1] if given else "the transcripts"
    compiled = compile_sentences(text, name, compiler, guess=given is not None)
    sayings = _sayings_of(compiled, compiler.pronouncer)
    return replace(sayings, sounds=Sounds.of(text, sayings.lexicon) if corpus else None)


def _sayings_of(compiled: Compiled, pronouncer: Pronouncer) -> Sayings:
    """With each word spelled as the corpus has it."""
    acceptor = compiled.acceptor or WordAcceptor()
    lexicon = compiled.lexicon or pronouncer.lexicon_for(acceptor.words())
    names = {w: pronouncer.writing.find(pronouncer.lexicon, w) or w for w in lexicon}
    arcs: list[list[WordArc]] = [
        [(names.get(word or "", word), cost, target) for word, cost, target in leaving]
        for leaving in acceptor.arcs
    ]
    if is_list := compiled.lexicon is not None:
        again = list(_first_words(arcs))
        for state, cost in acceptor.finals.items():
            arcs[state].append((None, cost + _ANOTHER_PHRASE, len(arcs)))
        arcs.append(again)
    renamed = Lexicon({names[word]: ways for word, ways in lexicon.items()})
    return Sayings(WordAcceptor(arcs, acceptor.finals), renamed, is_list, compiled.uses_context)


def _first_words(arcs: list[list[WordArc]]) -> Iterator[WordArc]:
    """Those that leave the start, after any empty steps, which must not come to form a cycle."""
    waiting, seen = [(0, 0.0)], {0}
    for state, spent in waiting:
        for word, cost, target in arcs[state]:
            if word:
                yield word, spent + cost, target
            elif target not in seen:
                seen.add(target)
                waiting.append((target, spent + cost))
