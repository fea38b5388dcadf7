"""Labels for speech whose words the text often lacks.

An n-gram of words puts the nearest known ones in their place, and a student would learn those
sounds. An n-gram of the text's phones, each with its place in a word, knows the same words and can
make new ones too.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from phonecat.core.graph import Graph
from phonecat.core.search import SearchSettings
from phonecat.graph import compile_graph, estimate_ngram, ngram_grammar
from phonecat.graph.acceptor import WordAcceptor
from phonecat.graph.phone_network import Fragment, places_of
from phonecat.language.lexicon import Lexicon, Pronunciation
from phonecat.language.phones import ALONE, BEGIN, END
from phonecat_trainer.data.extract import draw
from phonecat_trainer.engine.archive import stored
from phonecat_trainer.models.system import System
from phonecat_trainer.stages.held_out import usual_settings
from phonecat_trainer.stages.language import Words

_LEAST_NOVELTY = 0.1  # the share of words said only once, which is about that of unknown ones
_ORDER = 7
_MOST_SOUNDS = 150_000  # of a longer text, a sample keeps the graph within a gigabyte
# Chosen by the wrong sounds in two languages. With no bonus for each, a tenth of them are lost.
_SCALE, _BONUS, _BEAM = 2.2, 1.2, 11.0

stored(Graph)


def _sound(phone: str, place: int) -> str:
    return f"{place}{phone}"


def _parts_of(sound: str) -> tuple[str, int]:
    return sound[1:], int(sound[0])


def _made_up(phones: Iterable[str]) -> str:
    """No real word has a space."""
    return "".join(f" {phone}" for phone in phones)


def is_made_up(word: str) -> bool:
    return word.startswith(" ")


def way_of(made_up: str) -> Pronunciation:
    return Pronunciation(tuple(made_up.split(" ")[1:]))


def _in_whole_words(loose: WordAcceptor) -> WordAcceptor:
    """Backing off forgets whether a word has ended, so each state is paired with that."""
    whole, pairs, numbers = WordAcceptor([]), [(0, True)], {(0, True): 0}
    for state, ended in pairs:
        arcs = whole.arcs[number := whole.add_state()]
        for sound, cost, target in loose.arcs[state]:
            place = _parts_of(sound)[1] if sound else None
            if place is None or (place in (BEGIN, ALONE)) == ended:
                pair = target, ended if place is None else place in (END, ALONE)
                if numbers.setdefault(pair, len(pairs)) == len(pairs):
                    pairs.append(pair)
                arcs.append((sound, cost, numbers[pair]))
        if ended and state in loose.finals:
            whole.finals[number] = loose.finals[state]
    return whole


@stored
@dataclass(frozen=True)
class SoundSearch:
    graph: Graph
    settings: SearchSettings
    known: dict[str, str]

    def words_of(self, path: Words) -> Words:
        words, phones = [], []
        for phone, place in map(_parts_of, path):
            phones.append(phone)
            if place in (END, ALONE):
                words.append(_made_up(phones))
                phones = []
        return tuple(self.known.get(word, word) for word in words)


@dataclass(frozen=True)
class Sounds:
    acceptor: WordAcceptor  # its words are from `_sound`
    known: dict[str, str]  # the commonest word that sounds like each made-up one

    @classmethod
    def of(cls, sentences: Sequence[Sequence[str]], lexicon: Lexicon) -> "Sounds | None":
        """None if their words will do."""
        uses = Counter(word for each in sentences for word in each if word in lexicon)
        if list(uses.values()).count(1) <= _LEAST_NOVELTY * uses.total():
            return None
        ways = {word: lexicon[word][0].phones for word in uses}
        sounds = {w: [*map(_sound, way, places_of(len(way)))] for w, way in ways.items()}
        spelled, room = [], _MOST_SOUNDS
        for words in sorted(sentences, key=lambda each: draw(" ".join(each))):
            spelled.append([sound for word in words for sound in sounds.get(word, ())])
            if (room := room - len(spelled[-1])) < 0:
                break
        loose = ngram_grammar(estimate_ngram(spelled, _ORDER), lambda sound: sound)
        known = {_made_up(ways[w]): w for w in sorted(uses, key=lambda w: (uses[w], w))}
        return cls(_in_whole_words(loose), known)

    def search(self, system: System, silence: float) -> SoundSearch:
        """For the sounds that `system` has."""
        tying, usual = system.tying, usual_settings(system)
        parts = {sound: _parts_of(sound) for sound in self.acceptor.words()}
        lexicon = {
            sound: [Fragment((phone,), place=place)]
            for sound, (phone, place) in parts.items()
            if phone in tying.phones
        }
        acceptor = self.acceptor.of_only(lexicon)
        graph = compile_graph(acceptor, lexicon, tying, silence_probability=silence)
        settings = SearchSettings(_SCALE * usual.acoustic_scale, -_BONUS, _BEAM)
        return SoundSearch(graph, settings, self.known)
