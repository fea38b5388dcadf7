"""Putting held-out speech to the C library, with grammars that hold it and grammars that do not."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, starmap
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import Levenshtein

from phonecat.core import ffi, lib
from phonecat.core.acoustics import Acoustics, floats
from phonecat.core.graph import NO_STATE, WORD_START
from phonecat.core.graphfile import pack_graph
from phonecat.core.search import Aligner, SearchSettings
from phonecat.core.settings import Calibration
from phonecat.core.stream import Handle, load
from phonecat.graph import (
    WordAcceptor,
    compile_alignment,
    compile_graph,
    ngram_grammar,
    phrase_grammar,
)
from phonecat.language.lexicon import Lexicon
from phonecat.language.phones import NOISE_WORD, Tying
from phonecat_trainer.calibration.settings import settings_file
from phonecat_trainer.data.augment import Alteration, Surroundings, alter
from phonecat_trainer.data.extract import draw
from phonecat_trainer.data.noise import talk_below
from phonecat_trainer.data.sounds import babble, unit
from phonecat_trainer.stages.language import Words, fold_of, unseen_bigrams, without_noise

_LIST_SIZE = 10  # phrases, as in a menu
_MOST_LISTS = 12
_MOST_PHRASES, _MOST_PHRASE_WORDS = 50, 16
_SHORTEST_COMMAND = 30  # frames
_ALIGNMENT_BEAM = 40.0
_NOISY = Alteration(room=0.3, noise=1, snr_db=(3.0, 18.0), padding=1)
_DISTANT = Alteration(room=1)
_CROWD_LEVEL = 0.03
_TALK_DB = (8.0, 16.0)  # below the speaker, from a second before them to a second after

IN_THE_GRAMMAR = ("listed commands", "listed sentences")  # among the kinds of trial


@dataclass(frozen=True)
class Subject:
    """The parts of a model that is on trial."""

    acoustics: Acoustics
    tying: Tying
    lexicon: Lexicon
    silence_probability: float
    search: SearchSettings


@dataclass(frozen=True)
class Clip:
    words: Words
    samples: NDArray[np.float32]


@dataclass(frozen=True)
class Trial:
    """What was said, what was heard, and the cues of libphonecat's confidence.h."""

    said: Words
    heard: Words
    word_cues: NDArray[np.float32]  # (words heard, cues)
    match_cues: NDArray[np.float32]
    utterance_cues: NDArray[np.float32]


def words_right(said: Sequence[str], heard: Sequence[str]) -> NDArray[np.bool_]:
    """For each word heard, whether the alignment of least errors pairs it with the same word."""
    right = np.zeros(len(heard), bool)
    for step in Levenshtein.opcodes(said, heard):
        right[step.dest_start : step.dest_end] = step.tag == "equal"
    return right


class TrialDecoder:
    """Decodes from a model folder that it makes in `scratch`."""

    def __init__(self, subject: Subject, calibration: Calibration, scratch: Path) -> None:
        acoustics = self._acoustics = subject.acoustics
        self._tying, self._lexicon = subject.tying, subject.lexicon
        self._aligner, self._silence = Aligner(acoustics), subject.silence_probability
        any_word = next(word for word in self._lexicon if word != NOISE_WORD)
        (scratch / "grammars").mkdir()
        (scratch / "grammars/default.pack").write_bytes(self._pack(phrase_grammar([[any_word]])))
        (scratch / "acoustics.pack").write_bytes(acoustics.content)
        settings = settings_file(acoustics, subject.search, calibration)
        (scratch / "settings.pack").write_bytes(settings)
        self._model = Handle(load("pc_model", lib.pc_model_open, bytes(scratch)), lib.pc_model_free)

    def _pack(self, grammar: WordAcceptor) -> bytes:
        lexicon = Lexicon({word: self._lexicon[word] for word in grammar.words()})
        graph = compile_graph(grammar, lexicon, self._tying, silence_probability=self._silence)
        return pack_graph(graph)

    def hear(self, grammar: WordAcceptor, clips: Sequence[Clip]) -> list[Trial | None]:
        """Each clip as one utterance. None where no word was heard."""
        content = self._pack(grammar)
        loading = (lib.pc_grammar_from_bytes, self._model.pointer, content, len(content))
        native = Handle(load("pc_grammar", *loading), lib.pc_grammar_free, self._model)
        made = ffi.new("pc_stream **")
        if lib.pc_stream_new(self._model.pointer, made):
            raise MemoryError
        stream = Handle(made[0], lib.pc_stream_free, native)
        if lib.pc_stream_set_grammar(stream.pointer, native.pointer):
            raise MemoryError
        timeouts = ffi.new("pc_timeouts *", {"longest_utterance": 120})
        lib.pc_stream_set_timeouts(stream.pointer, timeouts)
        return [_hear(stream, clip) for clip in clips]

    def _hear_kinds(
        self, grammar: WordAcceptor, kinds: dict[str, list[Clip]]
    ) -> list[tuple[str, list[Trial | None]]]:
        """The grammar is compiled once for all of them."""
        trials = iter(self.hear(grammar, [clip for clips in kinds.values() for clip in clips]))
        return [(kind, [*islice(trials, len(clips))]) for kind, clips in kinds.items()]

    def _commands(self, clip: Clip) -> Iterator[Clip]:
        """The clip cut into runs of words as long as a short command, each with its pauses."""
        if len(clip.words) == 1:
            yield clip
            return
        graph, contexts = compile_alignment(clip.words, self._lexicon, self._tying.phones)
        emitting = graph.states != NO_STATE
        states = graph.states.copy()
        states[emitting] = self._tying.lookup(contexts[emitting])
        features = self._acoustics.features(self._acoustics.cepstra(clip.samples))
        found = self._aligner.align(replace(graph, states=states), features, _ALIGNMENT_BEAM)
        if found is None:
            return
        marks = np.where(np.diff(found[0], prepend=0) != 0, graph.marks[found[0]], 0)
        starts, marked = np.flatnonzero(marks == WORD_START), np.flatnonzero(marks)
        ends = np.append(marked, len(marks))[np.searchsorted(marked, starts) + 1]
        earliest, latest = [0, *ends], [*starts[1:], len(marks)]
        shift, first = self._acoustics.sample_rate // 100, 0
        for last in range(len(starts)):
            if ends[last] - starts[first] >= _SHORTEST_COMMAND:
                samples = clip.samples[earliest[first] * shift : (latest[last] + 2) * shift]
                yield Clip(clip.words[first : last + 1], samples)
                first = last + 1

    def try_lists(self, clips: Sequence[Clip]) -> dict[str, list[Trial]]:
        """By their kind. Those that gave no words are left out."""
        kinds: dict[str, list[Trial]] = {}
        for kind, trials in (*self._try_commands(clips), *self._try_sentences(clips)):
            kinds.setdefault(kind, []).extend(filter(None, trials))
        return kinds

    def _try_commands(self, clips: Sequence[Clip]) -> Iterator[tuple[str, list[Trial | None]]]:
        """Commands on a list that has them, and other sounds on such lists."""
        plain = [each for clip in clips for each in self._commands(clip)]
        commands, phrases = self._with_noise(plain), sorted({clip.words for clip in plain})
        if not phrases:
            return
        # The shortest are a menu's usual words, and the hardest to tell from others.
        sizes = [sum(len(self._lexicon[word][0].phones) for word in each) for each in phrases]
        order = np.lexsort((np.random.default_rng(0).random(len(phrases)), np.array(sizes)))
        for places in np.array_split(order, -(-len(order) // _LIST_SIZE))[:_MOST_LISTS]:
            listed = [phrases[place] for place in places]
            own = [clip for clip in commands if clip.words in listed]
            said = [clip for clip in plain if clip.words in listed]
            kinds = {
                IN_THE_GRAMMAR[0]: own,
                "backwards": [Clip((), clip.samples[::-1]) for clip in own[::2]],
                "two commands": [*map(self._joined, said[::2], said[1::2])],
                "a crowd": self._crowds(clips, said[::2]),
            }
            yield from self._hear_kinds(phrase_grammar(listed), kinds)
            for removed in (listed[k::3] for k in range(3)):
                gone = {word for phrase in removed for word in phrase}
                if others := [phrase for phrase in listed if gone.isdisjoint(phrase)]:
                    strangers = [clip for clip in own if clip.words in removed]
                    yield "unlisted commands", self.hear(phrase_grammar(others), strangers)

    def _joined(self, first: Clip, second: Clip) -> Clip:
        """As loud as each other, like one speaker's words."""
        rate = self._acoustics.sample_rate
        second_samples = talk_below(second.samples, first.samples, 0, rate)
        return Clip((), np.concatenate([first.samples, second_samples]))

    def _crowds(self, talkers: Sequence[Clip], like: Sequence[Clip]) -> list[Clip]:
        """As long as those. They talk forwards, unlike the crowds that a network has heard."""
        if not self._acoustics.has_network:
            return []
        rate, voices = self._acoustics.sample_rate, [clip.samples[::-1] for clip in talkers]
        rng = np.random.default_rng(sum(len(clip.samples) for clip in like))
        crowds = (babble(len(clip.samples), rate, rng, voices) for clip in like)
        return [Clip((), (_CROWD_LEVEL * unit(crowd)).astype(np.float32)) for crowd in crowds]

    def _try_sentences(self, clips: Sequence[Clip]) -> Iterator[tuple[str, list[Trial | None]]]:
        """Long phrases: on a list of themselves, and on one that has a word wrong.

        In turn, a phrase's longest word is replaced, or it gets a word that was not said.
        """
        long = [clip for clip in clips if 1 < len(clip.words) <= _MOST_PHRASE_WORDS][:_MOST_PHRASES]
        longest = [max(clip.words, key=len) for clip in long]
        if len(set(longest)) < 2 or not self._acoustics.has_network:
            return
        changed = []
        for number, (clip, word) in enumerate(zip(long, longest, strict=True)):
            other = max(set(longest) - {word}, key=lambda each: draw(f"{each} {clip.words}"))
            if number % 2:
                changed.append(tuple(other if each == word else each for each in clip.words))
            else:
                extra, place = long[number - 1].words[0], clip.words.index(word)
                changed.append((*clip.words[:place], extra, *clip.words[place:]))
        heard = self._with_noise(long)
        kinds = {IN_THE_GRAMMAR[1]: heard, "a crowd": self._crowds(clips, long[::2])}
        yield from self._hear_kinds(phrase_grammar([clip.words for clip in long]), kinds)
        # Fewer, since people seldom come within a word of a long phrase that they did not mean.
        outside = self.hear(phrase_grammar(changed), heard[::3])
        yield "a word wrong", [trial for trial in outside if trial and trial.heard != trial.said]

    def try_dictation(
        self, clips: Sequence[Clip], training: Sequence[Words], held_out: Sequence[Words]
    ) -> list[Trial]:
        """Trials on bigrams that have not seen the sentence."""
        if not any(map(without_noise, training)):
            return []
        bigrams, trials = unseen_bigrams(training, held_out), []
        for fold, bigram in enumerate(bigrams):
            own = [clip for clip in clips if fold_of(clip.words, len(bigrams)) == fold]
            trials += self.hear(ngram_grammar(bigram, self._lexicon), self._with_noise(own))
        return [trial for trial in trials if trial]

    def _with_noise(self, clips: Sequence[Clip]) -> list[Clip]:
        """Then the same in noise, a room or talk, in turn, if there is a network to hear there."""
        if not self._acoustics.has_network:
            return list(clips)
        rate, rng = self._acoustics.sample_rate, np.random.default_rng(0)
        around = Surroundings([clip.samples for clip in clips], rate, seed=0)

        def altered(turn: int, clip: Clip) -> Clip:
            if turn % 3 < 2:
                change = (_NOISY, _DISTANT)[turn % 3]
                return Clip(clip.words, alter(clip.samples, rate, change, rng, around).samples)
            talk = around.talk(len(clip.samples) + 2 * rate, rng)
            talk = talk_below(talk, clip.samples, rng.uniform(*_TALK_DB), rate)
            return Clip(clip.words, (np.pad(clip.samples, rate) + talk).astype(np.float32))

        return [*clips, *starmap(altered, enumerate(clips))]


def _hear(stream: Handle, clip: Clip) -> Trial | None:
    used, result = ffi.new("size_t *"), ffi.new("pc_result **")
    lib.pc_stream_reset(stream.pointer)
    rest = clip.samples
    while True:
        lib.pc_stream_accept_float(stream.pointer, floats(rest), len(rest), used, result)
        if not result[0] or result[0].rejection != lib.PC_REJECTED_BACKGROUND:
            break
        rest = rest[used[0] :]  # that was talk in the noise before the clip's own speech
    if not result[0]:
        lib.pc_stream_finish(stream.pointer, result)
    count = result[0].word_count
    if not count:
        return None
    shapes = ((count, lib.PC_WORD_CUES), lib.PC_MATCH_CUES, lib.PC_UTTERANCE_CUES)
    cues = [np.empty(shape, np.float32) for shape in shapes]
    lib.pc_stream_cues(stream.pointer, *map(floats, cues))
    heard = tuple(ffi.string(result[0].words[k].text).decode() for k in range(count))
    return Trial(clip.words, heard, *cues)
