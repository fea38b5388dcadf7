"""The spotter's two stages apart, so that audio can be scored once and searched many times."""

import struct
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phonecat.core import ffi, lib
from phonecat.loaded import LoadedModel
from phonecat.spotting.keywords import Keywords


class Sighting(NamedTuple):
    phrase: int
    start: int  # in frames
    end: int
    log_odds: float
    cues: tuple[float, ...]


def misfits_of(model: LoadedModel, samples: NDArray[np.float32]) -> NDArray[np.float32]:
    """(steps, states + 1), of samples at the model's rate. The last is the background's."""
    scores = ffi.gc(lib.pc_keyword_scores_new(model.handle.pointer), lib.pc_keyword_scores_free)
    states = lib.pc_keyword_scores_states(scores)
    buffer = ffi.from_buffer("float[]", np.ascontiguousarray(samples, np.float32))
    rest, left = ffi.new("float **", buffer), ffi.new("size_t *", len(samples))
    rows, flush = bytearray(), lib.pc_keyword_scores_flush
    while row := lib.pc_keyword_scores_next(scores, rest, left) or flush(scores):
        rows += ffi.buffer(row, 4 * states)
        rows += struct.pack("f", lib.pc_keyword_scores_background(scores))
    return np.frombuffer(rows, np.float32).reshape(-1, states + 1)


def settings_of(model: LoadedModel) -> dict[str, Any]:
    """The fields of libphonecat's pc_keyword_settings."""
    settings = lib.pc_keyword_settings_of(model.handle.pointer)
    return {name: getattr(settings, name) for name in dir(settings)} | {
        "weights": [*settings.weights]
    }


def sightings(
    keywords: Keywords,
    settings: Mapping[str, Any],
    sensitivity: float,
    recordings: Iterable[NDArray[np.floating]],
) -> list[list[Sighting]]:
    """What a spotter would report in each recording's misfits."""
    content, held = keywords._content, ffi.new("pc_keyword_settings *", dict(settings))
    view = ffi.gc(lib.pc_keywords_new(content, len(content)), lib.pc_keywords_free)
    search = ffi.gc(lib.pc_keyword_search_new(view, held), lib.pc_keyword_search_free)
    lib.pc_keyword_search_set_sensitivity(search, sensitivity)
    found: list[list[Sighting]] = []

    def collect(ended: bool) -> None:
        while seen := lib.pc_keyword_search_next(search, ended):
            found[-1].append(
                Sighting(seen.phrase, seen.start, seen.end, seen.log_odds, (*seen.cues,))
            )

    for misfits in recordings:
        found.append([])
        lib.pc_keyword_search_reset(search)
        for row in np.ascontiguousarray(misfits, np.float32):
            lib.pc_keyword_search_advance(
                search, ffi.from_buffer("float[]", row), row[-1], lib.PC_STEP_FRAMES
            )
            collect(ended=False)
        collect(ended=True)
    return found
