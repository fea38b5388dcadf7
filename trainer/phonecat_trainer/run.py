"""The run folder: what training leaves behind, and what export and the other commands read.

run.json      the format version, a description, and the name of the result
result-*.npz  the trained system and all that export needs
stages/       features and finished stages; only further training reads them
"""

import json
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from phonecat.core.acoustics import Acoustics
from phonecat.core.search import SearchSettings
from phonecat.errors import ModelError
from phonecat.files import write_atomically
from phonecat.language.lexicon import Lexicon
from phonecat.language.phones import Tying
from phonecat_trainer.corpus import Utterance
from phonecat_trainer.engine import archive
from phonecat_trainer.engine.archive import stored
from phonecat_trainer.models.speaker_clusters import SpeakerClusters
from phonecat_trainer.models.system import System
from phonecat_trainer.options import Options
from phonecat_trainer.stages.held_out import Tuned
from phonecat_trainer.stages.language import Language

FORMAT_VERSION = 3
_INDEX = "run.json"


@stored
@dataclass(frozen=True)
class Sources:
    """Where the speech came from, as absolute paths."""

    corpus: str  # with no transcripts, the list of what the model labelled
    lexicon: str | None
    init_from: str | None
    noise: str | None = None
    rooms: str | None = None
    language: str | None = field(default=None, kw_only=True)  # these two say how to read the corpus
    tiers: tuple[str, ...] = field(default=(), kw_only=True)
    more_corpora: tuple[str, ...] = field(default=(), kw_only=True)
    untranscribed: str | None = field(default=None, kw_only=True)
    # What may be said there: the option's name, and its file.
    sayings: tuple[str, str] | None = field(default=None, kw_only=True)
    teacher: str | None = field(default=None, kw_only=True)  # a folder, or a name on the hub


@stored
@dataclass(frozen=True)
class HeldOut:
    """A slice of the corpus, and the last system that had not been trained on it."""

    system: System
    utterances: tuple[dict[str, Any], ...]


@stored
@dataclass(frozen=True)
class Run:
    system: System
    language: Language
    settings: SearchSettings
    spelled: bool  # there was no lexicon
    hours: float
    options: Options
    sources: Sources
    held: HeldOut | None
    history: dict[str, tuple[float, ...]]  # each stage's objective per frame, by iteration
    speaker_clusters: SpeakerClusters | None = None
    tuned: Tuned | None = None  # without it, `settings` serve every grammar
    verdict: tuple[str, ...] = ()  # why the training seems to have failed

    @classmethod
    def open(cls, folder: Path | str) -> "Run":
        index = Path(folder) / _INDEX
        try:
            facts = json.loads(index.read_bytes())
            if facts["format"] > FORMAT_VERSION:
                raise ModelError(
                    f"{folder} was trained by a newer phonecat. Upgrade phonecat to open it."
                )
            result = index.with_name(facts["result"])
        except (FileNotFoundError, NotADirectoryError) as error:
            raise ModelError(
                f"{folder} is not a finished run folder: it has no {_INDEX}. "
                "Run `phonecat train` to make or finish it."
            ) from error
        except (ValueError, KeyError, TypeError) as error:
            raise ModelError(
                f"{index} is damaged. Copy it again, or run `phonecat train` again."
            ) from error
        run = archive.load(result, "Copy it again, or run `phonecat train` again.")
        if not isinstance(run, cls):
            raise ModelError(f"{result} holds no trained model. Run `phonecat train` again.")
        return run

    def save(self, folder: Path) -> None:
        """The index changes last, so a reader finds the old result or the new one, whole."""
        name = f"result-{archive.digest(self)}.npz"
        archive.save(folder / name, self)
        facts = {"format": FORMAT_VERSION, "result": name, **self.description}
        write_atomically(folder / _INDEX, json.dumps(facts, indent=2) + "\n")
        for old in folder.glob(f"result-{'[0-9a-f]' * 24}.npz"):
            if old.name != name:
                old.unlink()

    @property
    def description(self) -> dict[str, Any]:
        system = self.system
        sizes = system.densities.sizes()
        parameters = system.densities.parameter_counts()
        if system.network:
            parameters["network"] = system.network.parameter_count()
        if self.speaker_clusters:
            sizes["speaker_clusters"] = len(self.speaker_clusters.transforms)
        return {
            "kind": system.kind,
            "sample_rate": system.features.analysis.sample_rate,
            **({"language": self.sources.language} if self.sources.language else {}),
            "hours": round(self.hours, 3),
            "sizes": {"phones": len(self.tying.phones), "states": self.tying.state_count, **sizes},
            "parameters": parameters,
        }

    @property
    def tying(self) -> Tying:
        return self.system.tying

    @cached_property
    def acoustics(self) -> Acoustics:
        acoustics, clusters = self.system.acoustics(), self.speaker_clusters
        return Acoustics(acoustics.arrays | clusters.arrays()) if clusters else acoustics

    @cached_property
    def lexicon(self) -> Lexicon:
        return self.language.lexicon

    @property
    def silence_probability(self) -> float:
        return self.language.silence_probability

    @property
    def transcripts(self) -> tuple[tuple[str, ...], ...]:
        return self.language.sentences

    @property
    def held_out(self) -> tuple[Utterance, ...]:
        listed = self.held.utterances if self.held else ()
        return tuple(Utterance(**(each | {"audio": Path(each["audio"])})) for each in listed)

    @property
    def held_out_acoustics(self) -> Acoustics | None:
        return self.held.system.acoustics() if self.held else None
