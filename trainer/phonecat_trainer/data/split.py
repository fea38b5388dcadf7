"""Choosing the slice of a corpus that is held out of training."""

import math
from collections.abc import Callable, Sequence

from phonecat_trainer.data.extract import Recording, draw

_SHARE = 0.1
_MOST_SECONDS = 600
LEAST_UTTERANCES = 60
_LEAST_SPEAKERS = 4
_MOST_SPEAKER_SHARE = 0.26  # one of four may go, since the last stage learns from them too
_LEAST_SENTENCES = 50  # with fewer, a sentence held out might take its words away with it


def _groups(
    recordings: Sequence[Recording], name: Callable[[Recording], object]
) -> list[list[Recording]]:
    groups: dict[int, list[Recording]] = {}
    for each in recordings:
        groups.setdefault(draw(f"held out {name(each)}"), []).append(each)
    return [group for _, group in sorted(groups.items())]


def _seconds(recordings: Sequence[Recording]) -> float:
    return math.fsum(each.seconds for each in recordings)


def _gather(groups: list[list[Recording]], wanted: float, most: float) -> list[Recording]:
    held: list[Recording] = []
    for group in groups:
        if _seconds(held) < 0.8 * wanted and _seconds(held + group) <= most:
            held += group
    return held if _seconds(held) >= wanted / 2 else []


def hold_out(
    recordings: Sequence[Recording], least: int = LEAST_UTTERANCES
) -> tuple[list[Recording], list[Recording]]:
    """The recordings to train on, and the others.

    Those are whole speakers if there are enough of them, and else all readings of some sentences.
    """
    if len(recordings) < least:
        return list(recordings), []
    total = _seconds(recordings)
    wanted = min(_SHARE * total, _MOST_SECONDS)
    speakers = {each.utterance.speaker for each in recordings}
    sentences = {words for each in recordings if len(words := each.utterance.words) > 1}

    def sentence(each: Recording) -> object:
        words = each.utterance.words
        return words if words in sentences and len(sentences) >= _LEAST_SENTENCES else each.digest

    held: list[Recording] = []
    if None not in speakers and len(speakers) >= _LEAST_SPEAKERS:
        groups = _groups(recordings, lambda each: each.utterance.speaker)
        most = min(_MOST_SPEAKER_SHARE * total, 2 * _MOST_SECONDS)
        held = _gather(groups, wanted, 1.5 * wanted) or _gather(groups, wanted, most)
    held = held or _gather(_groups(recordings, sentence), wanted, 1.5 * wanted)
    chosen = {id(each) for each in held}
    return [each for each in recordings if id(each) not in chosen], held
