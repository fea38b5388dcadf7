"""Which guesses to learn from.

A grammar finds some words in any speech. So a sample of the pieces is also heard backwards: those
decoys have the same voices and noise, and nothing that the grammar holds. A guess is trusted if
it fits clearly better than theirs do.
"""

import hashlib
import io
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
import soundfile

from phonecat.files import write_atomically
from phonecat.language.phones import UNKNOWN_WORD
from phonecat_trainer.corpus import Utterance
from phonecat_trainer.corpus.decoded import read_samples
from phonecat_trainer.data.extract import Recording
from phonecat_trainer.stages.language import Words
from phonecat_trainer.untranscribed.labelling import Guess

NO_WORDS, OUTSIDE = "noise, or no words of the grammar", "another language, or outside the grammar"
LEAST_TAKES, _LENIENCE = 5, 1.7
_SHARE = 0.85  # of the decoys' median misfit
_DECOYS, _DECOY_SECONDS, _RATE = 100, 150, 16000


def make_decoys(pieces: Sequence[Recording], store: Path) -> list[Recording]:
    """`pieces` are in the order of their digests, which is as good as a random one."""
    count = np.searchsorted(np.cumsum([each.seconds for each in pieces]), _DECOY_SECONDS) + 1
    decoys = []
    for each in pieces[: min(int(count), _DECOYS)]:
        digest = hashlib.sha256(f"{each.digest} backwards".encode()).hexdigest()
        if not (path := store / "decoys" / f"{digest}.wav").exists():
            samples, content = read_samples(store, each.digest, each.utterance, _RATE), io.BytesIO()
            soundfile.write(content, samples[::-1], _RATE, "FLOAT", format="WAV")
            write_atomically(path, content.getvalue())
        decoys.append(Recording(Utterance(digest, path, ()), digest, each.seconds))
    return decoys


def limit_from(decoys: Iterable[Guess]) -> float:
    """The highest misfit to trust. Any will do if the grammar takes no decoy for words."""
    misfits = [each.misfit for each in decoys if each.words]
    return _SHARE * float(np.median(misfits)) if misfits else np.inf


def best_takes(guesses: Mapping[str, Guess], limit: float) -> dict[str, Words]:
    """The few best guesses at each word, even over the limit.

    All takes of a word fit badly if its pronunciation is poor. A student that had none of them
    would never find the word, and would learn its takes as the words nearest to it.
    """
    takes, counts = {}, Counter[str]()
    for digest, guess in sorted(guesses.items(), key=lambda each: (each[1].misfit, each[0])):
        wanted = any(counts[word] < LEAST_TAKES for word in guess.words)
        if wanted and not doubt_about(guess, _LENIENCE * limit):
            takes[digest] = guess.words
            counts.update(guess.words)
    return takes


def doubt_about(guess: Guess, limit: float) -> str | None:
    if not guess.words:
        return NO_WORDS
    return OUTSIDE if guess.misfit > limit or UNKNOWN_WORD in guess.words else None
