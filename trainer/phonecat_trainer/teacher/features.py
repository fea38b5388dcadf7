"""The encoder's features of each recording, kept in the run folder. They are made only once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from threading import Lock
from typing import Any

import numpy as np

from phonecat.core.acoustics import STEP_FRAMES
from phonecat.core.onnx_engine import open_session
from phonecat.files import write_atomically
from phonecat_trainer.arrays import Floats, Ints
from phonecat_trainer.corpus.decoded import read_samples
from phonecat_trainer.data.extract import Recording
from phonecat_trainer.engine import archive
from phonecat_trainer.engine.archive import stored
from phonecat_trainer.engine.job import Job
from phonecat_trainer.teacher.graph import encoder_graph
from phonecat_trainer.teacher.spectra import HOP, RATE, log_mels
from phonecat_trainer.teacher.weights import Whisper

# Of the encoder's depth. Later layers tell phones apart no better, and cost as much again.
_DEPTHS = (1 / 2, 2 / 3)
_WINDOW, _ROW = 30 * RATE, 2 * HOP  # in samples
_STEP, _FIRST_CENTRE = STEP_FRAMES * HOP, 360  # of our steps, likewise
_PEAK = 0.5  # Whisper's spectra are not normalised for level
_GRAPH_FILE = "encoder.onnx"
_opening = Lock()


@stored
@dataclass(frozen=True)
class Encoded:
    """Features, each in a byte."""

    levels: Ints  # (steps, features)
    lowest: Floats  # (features,)
    units: Floats

    @classmethod
    def of(cls, values: Floats) -> "Encoded":
        lowest, units = values.min(axis=0), np.ptp(values, axis=0) / 255 + np.float32(1e-9)
        return cls(np.rint((values - lowest) / units).astype(np.uint8), lowest, units)


def read_features(store: Path, folder: str, digest: str, steps: int | None = None) -> Floats:
    """(steps, features). Two ways of counting a recording's steps may differ by one."""
    encoded = archive.load(store / folder / f"{digest}.npz")
    rows = np.minimum(np.arange(steps or len(encoded.levels)), len(encoded.levels) - 1)
    return np.asarray(encoded.levels[rows] * encoded.units + encoded.lowest)


_session = lru_cache(maxsize=1)(open_session)


def encode(session: Any, samples: Floats) -> Floats:
    """At our network's steps, with each layer's output normalised: (steps, features)."""
    samples = np.pad(samples, (0, _ROW + -len(samples) % _ROW))
    samples *= _PEAK / (np.abs(samples).max() + 1e-9)
    bands, parts = session.get_inputs()[0].shape[1], []
    for rows in np.array_split(samples.reshape(-1, _ROW), -(-len(samples) // _WINDOW)):
        layers = np.stack(session.run(None, {"mels": log_mels(rows.ravel(), bands)}), axis=1)
        layers -= layers.mean(axis=2, keepdims=True)
        layers /= layers.std(axis=2, keepdims=True) + 1e-9
        parts.append(layers.reshape(len(layers), -1))
    values = np.vstack(parts)
    centres = np.arange(_FIRST_CENTRE, max(len(samples), _STEP), _STEP) / _ROW
    before = np.minimum(centres.astype(int), len(values) - 1)
    after, shares = np.minimum(before + 1, len(values) - 1), (centres % 1).astype("f4")[:, None]
    return np.asarray((1 - shares) * values[before] + shares * values[after])


def _encode_recording(recording: Recording, store: Path, folder: str) -> None:
    with _opening:
        session = _session(store / folder / _GRAPH_FILE)
    values = encode(session, read_samples(store, recording.digest, recording.utterance, RATE))
    archive.save(store / folder / f"{recording.digest}.npz", Encoded.of(values))


def layers_of(whisper: Whisper) -> list[int]:
    return sorted({max(round(depth * whisper.layers), 1) for depth in _DEPTHS})


def graph_of(whisper: Whisper, *, in_bytes: bool = True) -> bytes:
    with whisper.weights() as weights:
        return encoder_graph(weights, whisper.heads, layers_of(whisper), in_bytes=in_bytes)


def extract_features(job: Job, whisper: Whisper, recordings: Sequence[Recording]) -> str:
    """Returns the name of their folder in the job's store."""
    folder = job.store / Path(job.file_name("teacher", whisper.version)).stem
    wanted = [each for each in recordings if not (folder / f"{each.digest}.npz").exists()]
    with job.progress.stage("the teacher's features"):
        job.progress.status(f"{sum(each.seconds for each in wanted) / 60:.1f} new minutes")
        if wanted:
            write_atomically(folder / _GRAPH_FILE, graph_of(whisper))
            done = job.map(_encode_recording, wanted, folder.name)
            for _ in job.progress.steps(len(wanted)):
                next(done)
            _session.cache_clear()
            (folder / _GRAPH_FILE).unlink()
    return folder.name
