"""Download Carnegie Mellon University's AN4 corpus, and prepare it for the benchmarks.

It becomes FOLDER/an4: the repository's files, with the manifests train.tsv and test.tsv.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from phonecat.errors import PhonecatError
from phonecat_trainer.corpus.layouts import list_corpus

REPOSITORY = "https://github.com/cmusphinx/an4.git"
LANGUAGE_MODEL = "etc/an4.lm"
OLDER_LANGUAGE_MODEL = "etc/an4.ug.lm"  # its name in CMU's earlier archives
NEEDED = ("etc/an4.dic", LANGUAGE_MODEL, "train.tsv", "test.tsv")


def clone(repository: str, folder: Path) -> None:
    if not shutil.which("git"):
        raise PhonecatError("downloading AN4 needs git. Install it, and run this again.")
    command = ["git", "clone", "--quiet", "--depth", "1", "--", repository, str(folder)]
    environment = {**os.environ, "GIT_TERMINAL_PROMPT": "0"}
    done = subprocess.run(command, env=environment, stderr=subprocess.PIPE, text=True)
    if done.returncode:
        raise PhonecatError(
            f"{repository}: cannot be downloaded ({' '.join(done.stderr.split())}). "
            "Check the network, or name a copy: make corpora AN4=ADDRESS"
        )
    shutil.rmtree(folder / ".git")


def write_manifest(folder: Path, split: str) -> int:
    """Returns the number of utterances. None may be lost, or the figures would change."""
    corpus = list_corpus(folder / "etc" / f"an4_{split}.fileids")
    if corpus.problems:
        raise PhonecatError(str(corpus.problems[0]))
    for each in corpus.utterances:
        if not each.audio.is_file():
            raise PhonecatError(f"{each.origin}: its recording is missing")
    rows = [
        f"{each.audio.relative_to(folder).as_posix()}\t{each.speaker}\t{' '.join(each.words)}\n"
        for each in corpus.utterances
    ]
    (folder / f"{split}.tsv").write_text("".join(["audio\tspeaker\ttext\n", *rows]), "utf-8")
    return len(rows)


def prepare(folder: Path) -> list[int]:
    counts = [write_manifest(folder, split) for split in ("train", "test")]
    if not (folder / LANGUAGE_MODEL).exists() and (folder / OLDER_LANGUAGE_MODEL).exists():
        shutil.copy(folder / OLDER_LANGUAGE_MODEL, folder / LANGUAGE_MODEL)
    if missing := lacking(folder):
        raise PhonecatError(f"it has no {missing}")
    return counts


def lacking(folder: Path) -> str:
    return " or ".join(name for name in NEEDED if not (folder / name).is_file())


def fetch(repository: str, target: Path) -> str:
    if target.exists():
        if missing := lacking(target):
            raise PhonecatError(f"{target} has no {missing}. Move it away, and run this again.")
        return f"{target} is ready"
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".an4-", dir=target.parent) as scratch:
        folder = Path(scratch, "an4").resolve()
        clone(repository, folder)
        try:
            train, test = prepare(folder)
        except PhonecatError as error:
            cause = str(error).replace(f"{folder}{os.sep}", "").rstrip(".")
            raise PhonecatError(
                f"{repository} is not a whole copy of AN4: {cause}. "
                "Name another: make corpora AN4=ADDRESS"
            ) from None
        folder.rename(target)
    return f"{target}: {train} utterances to train on and {test} to test. LICENSE has the terms."


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="where the corpora are kept")
    parser.add_argument("--repository", default=REPOSITORY, help="default: %(default)s")
    arguments = parser.parse_args()
    try:
        print(fetch(arguments.repository, arguments.folder / "an4"))
    except (PhonecatError, OSError) as error:
        print(error, file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
