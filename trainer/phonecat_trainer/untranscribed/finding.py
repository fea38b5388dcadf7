"""From a folder as people have it to distinct pieces of speech, with an account of the rest."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import astuple, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from phonecat.audio import stream_audio
from phonecat.audio.source import Waveform
from phonecat.errors import AudioError
from phonecat.folder import PACKAGED_MODELS
from phonecat_trainer.corpus import AudioFacts, Prepared, Utterance
from phonecat_trainer.corpus.decoded import Keeper
from phonecat_trainer.corpus.memory import Memory, version_of
from phonecat_trainer.corpus.recordings import measure_samples
from phonecat_trainer.data.extract import Recording
from phonecat_trainer.data.noise import audio_files
from phonecat_trainer.engine.fingerprint import code_fingerprint
from phonecat_trainer.engine.job import Job
from phonecat_trainer.pipeline.loan import packaged_acoustics
from phonecat_trainer.untranscribed.cutting import Detector, cut_speech, speech_chances

NO_SPEECH, COPY, TRANSCRIBED = "no speech", "a copy", "already transcribed"
UNREADABLE = "unreadable"
_NAME_LENGTH = 16


@dataclass(frozen=True)
class Found:
    pieces: tuple[Recording, ...]  # in the order of their digests
    facts: dict[str, AudioFacts]  # by digest
    passed_over: tuple[tuple[Utterance, str], ...]  # with the cause; an error is the `text`
    seconds: float  # of all that could be read
    files: int


def clip_name(piece: Recording) -> str:
    """Of a file with the piece alone. In a corpus, it shows that the piece is transcribed."""
    return f"{piece.digest[:_NAME_LENGTH]}.wav"


def recordings_in(place: Path, run_folder: Path) -> list[Path]:
    own = run_folder.resolve()
    paths = [e for e in audio_files(place, "--untranscribed") if own not in e.resolve().parents]
    if not paths:
        raise AudioError(f"{place} holds no recordings. Give --untranscribed a folder of them.")
    return paths


def _listen(path: Path, detect: Detector, store: Path) -> dict[str, Any]:
    """As JSON. What came before any damage is used."""
    whole, pieces, faults, count = Utterance("", path, ()), [], list[str](), 0
    try:
        with stream_audio(path, warn=faults.append) as stream:
            rate = stream.sample_rate
            hasher = Keeper(None, whole, rate)

            def blocks() -> Iterator[Waveform]:
                nonlocal count
                for block in stream:
                    hasher.add(block)
                    count += len(block)
                    yield block

            for first, samples in cut_speech(blocks(), rate, detect):
                facts = measure_samples([samples], rate, whole, store)[0]
                pieces.append([first / rate, (first + len(samples)) / rate, astuple(facts)])
    except AudioError as error:
        seconds = pieces[-1][1] if pieces else 0
        return {"pieces": pieces, "seconds": seconds, "digest": "", "faults": [str(error)]}
    return {"pieces": pieces, "seconds": count / rate, "digest": hasher.finish(), "faults": faults}


def _recall(path: Path, detect: Detector, store: Path, memory: Memory) -> Any:
    # What could not be read is tried again, since ffmpeg may have been installed.
    listen = partial(_listen, path, detect, store)
    return memory.recall(version_of(path), listen, lambda heard: heard["digest"])


class _Transcribed:
    def __init__(self, corpus: Prepared | None) -> None:
        self._digests = {each.digest for each in corpus.facts.values()} if corpus else set()
        self._names = set()
        self._spans: dict[Path, list[Utterance]] = defaultdict(list)
        for each in corpus.utterances if corpus else ():
            self._names.add(each.audio.name)
            self._spans[each.audio.resolve()].append(each)

    def holds(self, piece: Recording, file_digest: str) -> bool:
        own = piece.utterance
        return (
            not self._digests.isdisjoint((file_digest, piece.digest))
            or clip_name(piece) in self._names
            or any(
                each.start < own.start + piece.seconds and own.start < (each.end or float("inf"))
                for each in self._spans.get(own.audio.resolve(), ())
            )
        )


def find_speech(job: Job, place: Path, corpus: Prepared | None) -> Found:
    paths = recordings_in(place, job.folder)
    memory = Memory(job.store / "heard.json", code_fingerprint())
    detect = partial(speech_chances, packaged_acoustics(PACKAGED_MODELS["any"]))
    with job.progress.stage("finding speech"):
        results = job.workers.local.map(_recall, paths, detect, job.store, memory)
        try:
            heard = [next(results) for _ in job.progress.steps(len(paths))]
        finally:
            memory.save(finished=False)
    memory.save(finished=True)

    transcribed, facts = _Transcribed(corpus), {}
    pieces: dict[str, Recording] = {}
    passed_over: list[tuple[Utterance, str]] = []
    for path, result in zip(paths, heard, strict=True):
        whole = Utterance(str(path), path, (), end=result["seconds"])
        passed_over += [(replace(whole, end=0, text=e), UNREADABLE) for e in result["faults"]]
        if result["digest"] and not result["pieces"]:
            passed_over.append((whole, NO_SPEECH))
        for start, end, measured in result["pieces"]:
            own = AudioFacts(*measured)
            utterance = replace(whole, id=own.digest, start=start, end=end)
            piece = Recording(utterance, own.digest, own.seconds)
            if transcribed.holds(piece, result["digest"]):
                passed_over.append((utterance, TRANSCRIBED))
            elif own.digest in pieces:
                passed_over.append((utterance, COPY))
            else:
                pieces[own.digest], facts[own.digest] = piece, own
    seconds = sum(result["seconds"] for result in heard)
    ordered = tuple(pieces[digest] for digest in sorted(pieces))
    return Found(ordered, facts, tuple(passed_over), seconds, len(paths))
