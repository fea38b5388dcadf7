"""Which of a run's search settings suit a grammar."""

import re

from phonecat.core.settings import SearchSettings
from phonecat.textfile import read_lines
from phonecat_export.grammars import Source, best_order
from phonecat_trainer.run import Run

_COUNT = re.compile(r"\s*ngram\s+(\d+)\s*=\s*(\d+)", re.IGNORECASE)


def _uses_context(source: Source, run: Run) -> bool:
    """Some flat models list a bigram or two, for tools that insist on them."""
    if source.path is None:
        return (source.order or best_order(run.transcripts)) > 1
    counts = {}
    for _, line in read_lines(source.path, what="language model"):
        if found := _COUNT.match(line):
            counts[int(found[1])] = int(found[2])
        elif counts and line.strip():
            break
    return 2 * counts.get(2, 0) > counts.get(1, 0)


def settings_for(source: Source, run: Run) -> SearchSettings | None:
    """None where the model's own serve."""
    if run.tuned is None or source.kind != "ngram":
        return None
    return run.tuned.ngram if _uses_context(source, run) else run.tuned.unigram
