"""Fresh examples for each of the network's epochs, mixed in the bands' powers.

Powers add much as sounds do, at a tenth of the cost of mixing samples and analysing them again.
What cannot be done here (clipping, codecs, a room's fine ripple) is in the stored copies.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from phonecat.core.acoustics import (
    BANDS,
    STEP_FRAMES,
    TELEPHONE_BANDS,
    network_inputs,
)
from phonecat.language.phones import UNLABELLED, Tying
from phonecat_trainer.arrays import Floats, Ints
from phonecat_trainer.data.band_powers import (
    EDGES,
    EMPHASIS,
    Sound,
    echoes_of,
    joined,
    low_power,
    powers_of,
)
from phonecat_trainer.data.mixed_pitch import mixed_pitch, stray_pitch
from phonecat_trainer.data.noise import stretch_of
from phonecat_trainer.data.phrases import Phrase, draw_phrases
from phonecat_trainer.data.shards import Shards
from phonecat_trainer.data.sounds import one_of
from phonecat_trainer.data.splicing import Splicer
from phonecat_trainer.engine.archive import stored
from phonecat_trainer.models.network import output_roots

Rng = np.random.Generator
Example = tuple[
    Floats, Ints
]  # a row of powers or of inputs, and the labels, for each frame or step

# Two sounds add with their phases: |s + n|^2 = |s|^2 + |n|^2 + 2 |s| |n| a. This is a's deviation.
_PHASE_DEVIATION = np.sqrt(0.5 / (1 + (EDGES[2:] - EDGES[:-2]) / 110)).astype(np.float32)
_KNOTS = np.maximum(1 - np.abs(np.linspace(0, 7, BANDS) - np.arange(8)[:, None]), 0)
_SLOPE = np.linspace(-0.5, 0.5, 8)  # over those knots
_FULL_SCALE_POWER = 16000.0  # of the bands, less their pre-emphasis, for samples of power one
_SHRILL = 4.0  # speech keeps a quarter of its power through the pre-emphasis, or less
_SILENCE = 0  # the output

_CROWDS, _CROWD_FRAMES = 8, 800
_RECORDED_SHARE = 0.4  # of the beds, where the user gives recordings
# Shares of the examples.
_PADDED, _NOISY, _TALKER, _TONES, _GATED = 0.5, 0.7, 0.2, 0.12, 0.08
_NOISE_ALONE, _CONTINUED, _WARPED, _MASKED = 0.04, 0.25, 0.6, 0.4
_DISTANT = 0.25
_QUIETER_IN_A_ROOM_DB = 5  # the noise, since the echo hides as much as some noise does
_PACE = (0.7, 1.0, 1.2)  # people are slower with a machine than when they read
_SNR_DB = (-1, 7, 25)  # the least, the commonest and the most
_TALKER_DB = (8, 28)  # below the speaker


@stored
@dataclass(frozen=True)
class NoiseBank:
    """Clips of bands, as libphonecat gives them."""

    beds: tuple[Floats, ...]  # sounds that go on
    events: tuple[Floats, ...]  # sounds that come and go
    tones: tuple[Floats, ...]
    recorded: tuple[Floats, ...]  # the user's
    rooms: tuple[Floats, ...]  # as `band_response` gives them


@stored
@dataclass(frozen=True)
class Mixing:
    """The shares that differ from one training to another."""

    telephone: float = 0.2  # of the examples, which is cut to a telephone's band
    cut: float = 0.25  # of the short utterances, which is cut into phrases
    splicing: float = 0.0  # the chance, at each phone, of going on with another phrase


def _gain(decibels: float) -> float:
    return float(10 ** (decibels / 10))


def example_of(inputs: Floats, labels: Ints, delay: int) -> Example:
    """From a row for each step and a label for each frame, which comes `delay` steps later."""
    delayed = np.full(len(inputs) * STEP_FRAMES, UNLABELLED, np.int32)
    delayed[delay * STEP_FRAMES :][: len(labels)] = labels
    return inputs, delayed.reshape(-1, STEP_FRAMES)


class _Mixer:
    """Every sound is brought to a power of one before it is added."""

    def __init__(self, voices: Sound, bank: NoiseBank, telephone: float, rng: Rng) -> None:
        self._voices, self._tracks = voices.powers, voices.pitch
        self._bank, self._telephone, self._rng = bank, telephone, rng
        self._crowds = [self._crowd() for _ in range(_CROWDS)]

    def _chance(self, share: float) -> bool:
        return bool(self._rng.random() < share)

    def _colour(self, ripple_db: float, tilt_db: float) -> Floats:
        decibels = self._rng.normal(0, ripple_db, 8) + self._rng.normal(0, tilt_db) * _SLOPE
        return np.asarray(10 ** (decibels @ _KNOTS / 10), np.float32)

    def _warped(self, powers: Floats, shift: float) -> Floats:
        """Moved up by `shift` bands in the middle, as a shorter vocal tract would."""
        places = np.arange(BANDS) - shift * np.minimum(np.arange(BANDS) / 12, 1)
        last = TELEPHONE_BANDS - 1 if not powers[:, -1].any() else BANDS - 1
        weights = np.maximum(1 - np.abs(np.clip(places, 0, last) - np.arange(BANDS)[:, None]), 0)
        weights[:, last + 1 :] = 0
        return np.asarray(np.square(np.sqrt(powers) @ weights.astype(np.float32)))

    def _in_a_room(self, powers: Floats) -> Floats:
        """At the same power. The echoes are many, so their sum ripples as noise does."""
        response = one_of(self._bank.rooms, self._rng)
        direct, echoes = powers * response[0], echoes_of(powers, response)
        weights = powers.sum(axis=0) / EMPHASIS + 1e-20
        gain = float(response.sum(axis=0) @ weights / weights.sum())
        ripple = _PHASE_DEVIATION * self._rng.standard_normal(echoes.shape, np.float32)
        echoes *= np.exp(ripple - _PHASE_DEVIATION**2 / 2) * (powers > 0).any(axis=0)
        return self._add(direct, echoes) / gain

    def _crowd(self) -> Floats:
        rng, crowd = self._rng, np.zeros((_CROWD_FRAMES, BANDS), np.float32)
        for _ in range(round(3 * 5 ** rng.random())):
            voice = stretch_of(self._voices, _CROWD_FRAMES, rng)[:: rng.choice((1, -1))]
            crowd += _gain(rng.normal(0, 3)) * self._warped(voice, rng.normal(0, 1))
        ripple = np.exp(_PHASE_DEVIATION * rng.standard_normal(crowd.shape, np.float32))
        return np.asarray(self._in_a_room(crowd) * ripple)

    def _clip(self, clips: Sequence[Floats], count: int) -> Floats:
        return powers_of(stretch_of(one_of(clips, self._rng), count, self._rng))

    def _unit(self, powers: Floats) -> Floats:
        """Shrill noise hides more of speech than its power says, so it is set lower."""
        mean = powers.mean(axis=0)
        unit: Floats = powers / max(
            float(mean @ (1 / EMPHASIS)), _SHRILL * float(mean.sum()), 1e-20
        )
        return unit

    def _scene(self, count: int) -> Floats:
        rng, bank = self._rng, self._bank

        def bed() -> Floats:
            if bank.recorded and self._chance(_RECORDED_SHARE):
                return self._warped(self._clip(bank.recorded, count), rng.normal(0, 1))
            if self._chance(0.4):
                return stretch_of(self._crowds[rng.integers(_CROWDS)], count, rng)
            return self._clip(bank.beds, count)

        scene = self._unit(bed() * self._colour(3, 8))
        for _ in range(rng.integers(3)):
            other = bed() if self._chance(0.4) else self._clip(bank.events, count)
            scene += _gain(rng.uniform(-14, 2)) * self._unit(other * self._colour(3, 8))
        return self._unit(scene)

    def _add(self, first: Floats, second: Floats) -> Floats:
        phases = self._rng.random(first.shape, np.float32) - np.float32(0.5)
        phases *= 2 * np.minimum(12**0.5 * _PHASE_DEVIATION, 1.95)  # uniform, and so within (-1, 1)
        total: Floats = first + second + phases * np.sqrt(first * second)
        return total

    def _with_tones(self, powers: Floats, labels: Ints) -> Floats:
        """In the pauses, and as loud as the speech or louder."""
        tones = self._clip(self._bank.tones, len(powers))
        tones *= _gain(self._rng.uniform(-15, 8)) / max(
            float((tones @ (1 / EMPHASIS)).max()), 1e-20
        )
        return np.asarray(powers + tones * (labels == _SILENCE)[:, None])

    def _with_talker(self, powers: Floats, labels: Ints) -> Example:
        rng = self._rng
        talk = self._warped(stretch_of(self._voices, len(powers), rng), rng.normal(0, 1))
        if self._chance(0.5):
            talk = self._in_a_room(talk)
        talk *= self._colour(3, 5) * _gain(-rng.uniform(*_TALKER_DB))
        # Until the speaker has been heard, nothing tells the other voice from theirs.
        return self._add(powers, talk), np.where(np.cumsum(labels != _SILENCE), labels, UNLABELLED)

    def _padded(self, powers: Floats, labels: Ints, before: int, after: int) -> Example:
        """With the recording's own pauses, or with digital silence."""
        ends = np.zeros((before + after, BANDS), np.float32)
        if len(pauses := powers[labels == _SILENCE]) >= 10 and self._chance(0.5):
            ends = stretch_of(pauses, len(ends), self._rng)
        labels = np.concatenate([np.full(before, _SILENCE), labels, np.full(after, _SILENCE)])
        return np.concatenate([ends[:before], powers, ends[before:]]), labels

    def _through_a_line(self, powers: Floats, labels: Ints, level_db: float) -> Floats:
        """The microphone's colour, the level, a noise gate, and the telephone's band."""
        rng = self._rng
        powers = powers * (self._colour(2.5, 5) * _FULL_SCALE_POWER * _gain(level_db))
        if self._chance(_GATED):
            speech = np.convolve(labels != _SILENCE, np.ones(rng.integers(1, 25)), "full")
            early = int(rng.integers(8))
            shut = np.append(speech, np.zeros(early))[early:][: len(labels)] == 0
            powers[shut] *= _gain(rng.uniform(-70, -15))
        if self._chance(0.5):  # the hiss of a converter
            hiss = EMPHASIS * np.diff(EDGES)[1:] * (_FULL_SCALE_POWER / 8000)
            ripple = 1 + _PHASE_DEVIATION * 3 * (rng.random(powers.shape, np.float32) - 0.5)
            powers += (_gain(rng.uniform(-95, -70)) * hiss).astype(np.float32) * ripple**2
        if self._chance(self._telephone):
            low, high, hz = rng.uniform(20, 300), rng.uniform(3400, 4400), EDGES[1:-1]
            powers /= ((1 + (low / hz) ** 8) * (1 + (hz / high) ** 40)).astype(np.float32)
            powers[:, TELEPHONE_BANDS + rng.integers(2) :] = 0
        return powers

    def speech(self, phrase: Phrase, level_db: float) -> Sound:
        rng, (sound, noisy, in_room, *_) = self._rng, phrase
        frames = np.arange(rng.random() * 0.5, len(sound.labels), rng.triangular(*_PACE))
        powers, labels, pitch = (each[frames.astype(int)] for each in sound)
        if self._chance(_WARPED):
            powers = self._warped(powers, rng.normal(0, 0.7))
        own_power, before = low_power(powers), 0
        if not noisy:
            if self._chance(_PADDED):
                before, after = rng.integers(0, 55, 2)
                powers, labels = self._padded(powers, labels, before, after)
            if not in_room and (in_room := self._chance(_DISTANT)):
                powers = self._in_a_room(powers)
            if self._chance(_TALKER):
                powers, labels = self._padded(powers, labels, 0, int(rng.integers(80)))
                powers, labels = self._with_talker(powers, labels)
            if self._chance(_NOISY):
                snr_db = rng.triangular(*_SNR_DB) + _QUIETER_IN_A_ROOM_DB * in_room
                powers = self._add(powers, self._scene(len(powers)) * _gain(-snr_db))
        if self._chance(_TONES):
            powers = self._with_tones(powers, labels)
        heard, own = stray_pitch(self._tracks, len(labels), rng), slice(before, before + len(pitch))
        shares = own_power / (low_power(powers[own]) + 1e-20)
        heard[own] = mixed_pitch(pitch, heard[own], shares, rng)
        return Sound(self._through_a_line(powers, labels, level_db), labels, heard)

    def noise_alone(self, level_db: float) -> Sound:
        rng = self._rng
        labels = np.full(rng.integers(60, 250), _SILENCE)
        powers = self._scene(len(labels)) * _gain(rng.uniform(-50, 0))
        if self._chance(0.4):
            powers = self._with_tones(powers, labels)
        elif self._chance(0.4):
            powers += self._unit(self._clip(self._bank.events, len(labels))) * _gain(-8)
        pitch = stray_pitch(self._tracks, len(labels), rng)
        return Sound(self._through_a_line(powers, labels, level_db), labels, pitch)

    def steps(self, sound: Sound, heard_bands: int, pitched: bool, delay: int) -> Example:
        """One recording as the network's inputs, with the labels that it is to answer with."""
        powers, labels, pitch = sound
        bands = np.sqrt(np.sqrt(np.sqrt(powers)))
        bands[:, heard_bands:] = 0
        if self._chance(_MASKED):  # a few neighbouring bands tell nothing of their own
            first = self._rng.integers(heard_bands - 5)
            masked = bands[:, first : first + self._rng.integers(2, 7)]
            masked[:] = masked.mean(axis=1, keepdims=True)
        pitch[~bands.any(axis=1)] = 0  # as in digital silence
        inputs = network_inputs(bands, pitch if pitched else None, delay)
        return example_of(inputs, labels, delay)


def mix_examples(
    order: tuple[Shards, int],
    store: Path,
    tying: Tying,
    bank: NoiseBank,
    mixing: Mixing,
    pitched: bool,
    delay: int,
) -> list[Example]:
    """`order` is the aligned versions of one bucket, and a seed."""
    rng = np.random.default_rng(order[1])
    drawn = draw_phrases(order[0], store, tying, mixing.cut, rng)
    return mix_phrases(drawn, rng, tying, bank, mixing, pitched, delay)


def mix_phrases(
    drawn: list[Phrase],
    rng: Rng,
    tying: Tying,
    bank: NoiseBank,
    mixing: Mixing,
    pitched: bool,
    delay: int,
) -> list[Example]:
    """But for splicing, the labels of speech are only carried along."""
    if not drawn:
        return []
    clean = [phrase.sound for phrase in drawn if not phrase.noisy]
    voices = joined(clean or [drawn[0].sound])
    if mixing.splicing:
        splicer, numbers = Splicer(clean, output_roots(tying)), iter(range(len(clean)))
        drawn = [
            phrase
            if phrase.noisy
            else phrase._replace(sound=splicer.spliced(next(numbers), mixing.splicing, rng))
            for phrase in drawn
        ]
    heard_bands = int(np.flatnonzero(voices.powers.any(axis=0))[-1]) + 1
    mixer = _Mixer(voices, bank, mixing.telephone, rng)
    recordings: list[list[Sound]] = []
    level_db = 0.0
    for phrase in drawn:
        # A stream goes on from one utterance to the next, with what it has learned of the level.
        if not recordings or rng.random() >= _CONTINUED:
            recordings.append([])
            level_db = rng.uniform(-48, -12)
        if rng.random() < _NOISE_ALONE:
            recordings[-1].append(mixer.noise_alone(level_db))
        recordings[-1].append(mixer.speech(phrase, level_db + rng.normal(0, 3)))
    return [mixer.steps(joined(parts), max(heard_bands, 6), pitched, delay) for parts in recordings]
