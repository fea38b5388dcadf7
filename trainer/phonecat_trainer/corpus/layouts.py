import os
from pathlib import Path

from phonecat.text import split_words
from phonecat.textfile import read_lines
from phonecat_trainer.corpus.types import Corpus, Utterance


def read_corpus(path: str | os.PathLike[str]) -> Corpus:
    (_, head), *lines = read_lines(path, what="corpus")
    found = []
    for number, line in lines:
        row = dict(zip(head.split("\t"), line.split("\t"), strict=True))
        name, words = os.path.splitext(row["audio"])[0], tuple(split_words(row["text"]))
        audio = Path(path).absolute().parent / row["audio"]
        found.append(
            Utterance(
                name, audio, words, row.get("speaker"), origin=f"{path}:{number}", text=row["text"]
            )
        )
    return Corpus(tuple(found))
