"""The C decoder on frames that a test has made up. There is no audio."""

import numpy as np
from toy_language import toy_acoustics

from phonecat.core import ffi, lib
from phonecat.core.stream import Handle, read_result
from phonecat.language.phones import SILENCE_STATES

STATES = toy_acoustics().state_count
STATE_FRAMES, NOISE_DB = 4, -70.0


def fitting(states):
    """(frames, STATES): each frame's own state, or in a pause all of silence's."""
    fits = np.eye(STATES, dtype=bool)[states]
    fits[states == 0, :SILENCE_STATES] = True
    return fits


def decode_frames(model, states, levels, misfits, is_speech, every_voice=False, unsureness=None):
    """`misfits`: (frames, STATES). Gives the results that have words."""
    now = np.arange(len(states))
    since_speech = now - np.maximum.accumulate(np.where(is_speech, now, -1))
    scores, misfits = np.where(fitting(states), 0, -30).astype("f4"), misfits.astype("f4")
    rows, at = ffi.from_buffer("float[]", scores), [0]

    @ffi.callback("void(void *, uint64_t, pc_frame *)")
    def select(_, index, frame):
        at[0], since = index, int(since_speech[index])
        facts = {"activity": [since, since], "level_db": levels[index], "noise_db": NOISE_DB}
        if unsureness is not None:
            facts["unsureness"] = unsureness[index]
        frame[0] = ffi.new("pc_frame *", facts)[0]

    @ffi.callback("float *(void *, uint16_t *, size_t)")
    def score(*_):
        return rows + at[0] * STATES

    @ffi.callback("void(void *, float, float *)")
    def misfit(_, __, out):
        ffi.memmove(out, misfits[at[0]], 4 * STATES)

    source = ffi.new("pc_decodable *", [ffi.NULL, select, score, misfit])
    decoder = Handle(lib.pc_decoder_new(model.pointer, source), lib.pc_decoder_free, model)
    lib.pc_decoder_set_every_voice(decoder.pointer, every_voice)
    results = []
    while found := lib.pc_decoder_advance(decoder.pointer, len(states)):
        results.append(read_result(found))
    results.append(read_result(lib.pc_decoder_finish(decoder.pointer)))
    return [result for result in results if result.words]


def labels(results):
    return [(result.text, result.rejection) for result in results]
