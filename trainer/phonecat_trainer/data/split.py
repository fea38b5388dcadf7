"""Choosing the slice of a corpus that is held out of training."""

import math
from collections.abc import Sequence

from phonecat_trainer.data.extract import Recording, draw

_SHARE = 0.1
_MOST_SECONDS = 600
_LEAST_UTTERANCES = 60
_LEAST_SPEAKERS = 8


def hold_out(recordings: Sequence[Recording]) -> tuple[list[Recording], list[Recording]]:
    """The recordings to train on, and the others: whole speakers if there are enough of them."""
    if len(recordings) < _LEAST_UTTERANCES:
        return list(recordings), []
    wanted = min(_SHARE * math.fsum(each.seconds for each in recordings), _MOST_SECONDS)
    speakers = {each.utterance.speaker for each in recordings}
    for by_speaker in (True, False):
        if by_speaker and (None in speakers or len(speakers) < _LEAST_SPEAKERS):
            continue
        groups: dict[int, list[Recording]] = {}
        for each in recordings:
            name = each.utterance.speaker if by_speaker else each.digest
            groups.setdefault(draw(f"held out {name}"), []).append(each)
        held: list[Recording] = []
        seconds = 0.0
        for _, group in sorted(groups.items()):
            more = math.fsum(each.seconds for each in group)
            if seconds < 0.8 * wanted and seconds + more <= 1.5 * wanted:
                held += group
                seconds += more
        if seconds >= wanted / 2:
            chosen = {id(each) for each in held}
            return [each for each in recordings if id(each) not in chosen], held
    return list(recordings), []
