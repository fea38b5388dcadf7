import hashlib
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

from phonecat.audio import Audio, read_audio
from phonecat.lexicon import Lexicon, Pronunciation, read_lexicon
from phonecat.spelling import spell
from phonecat_trainer.corpus.layouts import read_corpus
from phonecat_trainer.corpus.types import AudioFacts, Utterance


@dataclass(frozen=True)
class Prepared:
    utterances: tuple[Utterance, ...]
    lexicon: Lexicon
    spelled: bool
    facts: dict[str, AudioFacts]
    report: str


def prepare(
    corpus_path: str | os.PathLike[str],
    lexicon_path: str | os.PathLike[str] | None = None,
    *,
    workers: int = 1,
    on_audio: Callable[[Utterance, Audio], None] | None = None,
) -> Prepared:
    utterances = sorted(read_corpus(corpus_path).utterances, key=lambda u: u.id)
    lexicon = (
        read_lexicon(lexicon_path)
        if lexicon_path
        else Lexicon({w: [Pronunciation(spell(w))] for u in utterances for w in u.words})
    )
    usable = [
        replace(u, words=tuple(lexicon.find(w) or w for w in u.words))
        for u in utterances
        if all(map(lexicon.find, u.words))
    ]

    def examine(u: Utterance) -> AudioFacts:
        audio = read_audio(u.audio)
        if on_audio:
            on_audio(u, audio)
        return AudioFacts(
            len(audio.samples) / audio.sample_rate,
            audio.sample_rate,
            hashlib.sha256(u.audio.read_bytes()).hexdigest(),
        )

    with ThreadPoolExecutor(workers) as pool:
        facts = dict(zip([u.id for u in usable], pool.map(examine, usable), strict=True))
    return Prepared(
        tuple(usable),
        lexicon,
        lexicon_path is None,
        facts,
        f"{len(usable)} of {len(utterances)} utterances are usable",
    )
