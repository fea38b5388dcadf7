"""Telling the user what became of every recording, and which words need a person's help."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from phonecat.outputs import write_outputs
from phonecat_trainer.corpus import Utterance
from phonecat_trainer.sentences.files import left_out_table, seconds_of, sentence_table, spare_path
from phonecat_trainer.untranscribed.finding import NO_SPEECH, UNREADABLE, Found
from phonecat_trainer.untranscribed.pool import Labelling
from phonecat_trainer.untranscribed.trust import LEAST_TAKES

LABELS_FILE, NOT_USED_FILE = "model-labelled.tsv", "not-used.tsv"
NO_GAIN, TOO_LITTLE = "no gain on held-out speech", "too little to learn from"
_SHOWN_FAULTS, _SHOWN_WORDS = 5, 30
_LEAST_AGREEMENT = 0.5


class Account:
    """`labelling` is the last, and `unlearned` says why, if its trusted pieces went unused."""

    def __init__(self, found: Found, labelling: Labelling, unlearned: str | None) -> None:
        self._found, self._used, self._unused = found, list[Utterance](), list(found.passed_over)
        for piece in found.pieces:
            words = labelling.guesses[piece.digest].words
            heard = replace(piece.utterance, words=words, text=" ".join(words))
            if cause := labelling.doubt(piece.digest) or unlearned:
                self._unused.append((heard, cause))
            else:
                self._used.append(heard)
        self._used.sort(key=lambda each: (each.audio, each.start))
        self._unused.sort(key=lambda each: (each[0].audio, each[0].start))

    def write(self, folder: Path) -> tuple[Path, Path]:
        """The list of what was used, which is a manifest, and that of the rest."""
        paths = spare_path(folder / LABELS_FILE), spare_path(folder / NOT_USED_FILE)
        tables = sentence_table(self._used), left_out_table(self._unused)
        write_outputs(dict(zip(paths, tables, strict=True)))
        return paths

    def lines(self, listing: Path) -> Iterator[str]:
        found, used = self._found, seconds_of(self._used)
        yield (
            f"Learned from {used / 60:.1f} of the {found.seconds / 60:.1f} untranscribed minutes, "
            f"in {found.files} files. The rest is listed in {listing}:"
        )
        causes = {cause for _, cause in self._unused} - {UNREADABLE, NO_SPEECH}
        seconds = {c: seconds_of(each for each, own in self._unused if own == c) for c in causes}
        seconds[f"pauses, or {NO_SPEECH}"] = max(found.seconds - used - sum(seconds.values()), 0)
        for cause in sorted(seconds, key=lambda each: (-seconds[each], each)):
            yield f"  {seconds[cause] / 60:6.1f} min  {cause}"
        if faults := [each.text for each, cause in self._unused if cause == UNREADABLE]:
            yield f"  Damaged or unreadable ({len(faults)}):"
            yield from (f"    {fault}" for fault in faults[:_SHOWN_FAULTS])


def words_in_need(
    words: Collection[str], labellings: Sequence[Labelling], transcribed: Collection[Sequence[str]]
) -> list[str]:
    """Those with few takes to go by: transcribed, or found by the first labeller and the last.

    A word that the rounds have mostly moved to other takes may have drifted, so it counts too.
    """
    first, last = labellings[0].guesses, labellings[-1].trusted
    known = Counter(word for said in transcribed for word in said)
    taken = Counter(word for said in last.values() for word in said)
    agreed = Counter(
        word for key, said in last.items() for word in said if word in first[key].words
    )
    return [
        word
        for word in sorted(words)
        if known[word] < LEAST_TAKES
        and agreed[word] < max(LEAST_TAKES - known[word], _LEAST_AGREEMENT * taken[word])
    ]


def ask_for_takes(words: Sequence[str]) -> str:
    more = f" and {len(words) - _SHOWN_WORDS} more" * (len(words) > _SHOWN_WORDS)
    return (
        f"Warning: these words were seldom found, or not surely, so the model cannot be trusted "
        f"with them: {', '.join(words[:_SHOWN_WORDS])}{more}. Record {LEAST_TAKES} takes of each "
        "with `phonecat record`, and give that folder to `train` too."
    )
