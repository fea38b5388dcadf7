"""Libraries for formats that few corpora use, which come with the trainer's extra."""

from importlib import import_module
from pathlib import Path
from typing import Any

from phonecat_trainer.corpus.types import CorpusError


def library(name: str, needed_by: Path) -> Any:
    try:
        return import_module(name)
    except ImportError as error:
        raise CorpusError(
            f"{needed_by}: reading it needs the package {name.partition('.')[0]}, which comes "
            'with the [train] extra. In phonecat\'s source folder, run: pip install ".[train]"'
        ) from error
