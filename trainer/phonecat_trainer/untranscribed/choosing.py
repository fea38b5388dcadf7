"""The pieces that are most worth a person's time, and a sheet in which to correct them."""

import io
import math
import os
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import soundfile

from phonecat.files import write_atomically
from phonecat.outputs import write_outputs
from phonecat_trainer.data.extract import Recording, read_utterance
from phonecat_trainer.sentences.files import as_text, spare_path, table
from phonecat_trainer.stages.language import Words
from phonecat_trainer.untranscribed.finding import Found, clip_name
from phonecat_trainer.untranscribed.pool import Labelling

SHEET, _CLIPS = "to-transcribe.tsv", "to-transcribe"
_LISTED = 200
_USUAL_DOUBT = 0.3  # of a word that every round agrees on, if it is only just trusted


def rank(
    pieces: Sequence[Recording],
    labellings: Sequence[Labelling],
    transcripts: Iterable[Words],
    count: int,
) -> list[Recording]:
    """By the errors that a guess is likely to have, in words that have seldom been transcribed.

    The rounds' disagreement shows the errors. A piece that most rounds distrusted is left out,
    since it may be in another language.
    """
    last, doubts = labellings[-1], {}
    for piece in pieces:
        guess = last.guesses[piece.digest]
        if guess.words and 2 * sum(not e.doubt(piece.digest) for e in labellings) >= len(
            labellings
        ):
            others = [each.guesses[piece.digest].words for each in labellings]
            usual = _USUAL_DOUBT * guess.misfit / last.limit
            doubts[piece] = [
                (w, usual + np.mean([w not in e for e in others])) for w in guess.words
            ]
    uses, chosen = Counter(word for words in transcripts for word in words), list[Recording]()

    def worth(piece: Recording) -> float:
        return sum(float(doubt) / math.sqrt(1 + uses[word]) for word, doubt in doubts[piece])

    while doubts and len(chosen) < count:
        chosen.append(best := max(doubts, key=worth))
        uses.update(word for word, _ in doubts.pop(best))
    return chosen


def write_sheet(
    folder: Path, found: Found, labellings: Sequence[Labelling], transcripts: Iterable[Words]
) -> Path | None:
    """A manifest. Clips are never removed, since a sheet that was corrected may name them."""
    chosen = rank(found.pieces, labellings, transcripts, _LISTED)
    if not chosen:
        return None
    rows = [["audio", "text", "speaker"]]
    for piece in chosen:
        clip, rate = Path(_CLIPS, clip_name(piece)), found.facts[piece.digest].sample_rate
        if not (folder / clip).exists():
            content = io.BytesIO()
            soundfile.write(content, read_utterance(piece.utterance, rate), rate, format="WAV")
            write_atomically(folder / clip, content.getvalue())
        guess = " ".join(labellings[-1].guesses[piece.digest].words)
        rows.append([clip.as_posix(), as_text(guess), as_text(os.fspath(piece.utterance.audio))])
    path = spare_path(folder / SHEET)
    write_outputs({path: "\ufeff" + table(rows)})  # with that mark, Excel knows it for UTF-8
    return path
