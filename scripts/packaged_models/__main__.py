"""Builds `any` and `en`, the models in the package that every training borrows from.

    python scripts/packaged_models ../shared/corpora

It needs english, noise/train and rooms/train there, and fetches 2 GB from GitHub. The same command
resumes. Each step's result is kept in the work folder by name: delete one to do that step again.
"""

import argparse
import os
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import networks
import repositories
import teaching
from aligning import AlignedSpeech, align_speech, parted
from clips import LISTINGS, RATE, Clip, manifest_clips, repository_clips, write_rooms
from folders import write_model
from labelling import label
from pronouncing import IPA_PHONES, Spoken, in_english, in_ipa
from released import released_checksum, released_english

from phonecat.folder import FIRST_ENGLISH_MODEL, PACKAGED_MODELS
from phonecat.graph.for_model import GrammarCompiler
from phonecat.language.ipa_pronouncer import IpaPronouncer
from phonecat.language.lexicon import Lexicon
from phonecat_trainer.data.extract import make_buckets, store_recorded
from phonecat_trainer.engine import archive
from phonecat_trainer.engine.job import Job, open_job
from phonecat_trainer.models.network import Network
from phonecat_trainer.pipeline.loan import Loan, lent_by
from phonecat_trainer.pipeline.plan import BLEND

T = TypeVar("T")

EPOCHS = {"any": 170, "en": 100}  # each an hour of speech
LABELLED_CLIPS = 1800  # of the 8,500 with no text; Whisper takes 5 CPU minutes for an hour
NUMBERS = (
    "zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen "
    "sixteen seventeen eighteen nineteen twenty thirty forty fifty sixty seventy eighty ninety "
    "hundred thousand"
)
COMMANDS = (
    "yes no hello goodbye please thanks okay cancel help repeat start stop go pause play next back "
    "up down left right on off open close call answer"
)
# The held-out speech of `any` is in languages that it has heard, which fit far better than a new
# one. These are from scripts/fit_match_weights.py, as docs/measurements/confidence.md says.
MATCH_IN_NEW_LANGUAGES = {
    "match_weights": (24.83, -13.46, -9.29, -10.15, -6.02, 0.03, -0.67, -1.2, 1.09),
    "even_match": 2.5 / (1 + 2.5),  # from their --odds
}


def kept(path: Path, make: Callable[[], T]) -> T:
    if not path.exists():
        archive.save(path, make())
    return archive.load(path)


class Build:
    def __init__(self, arguments: argparse.Namespace) -> None:
        self._corpora, self._work = arguments.corpora, arguments.work.absolute()
        self._copies, self._clips = self._work / "repositories", self._work / "clips"
        self._workers, self._more = arguments.workers, arguments.more

    def _fetched(self, repository: repositories.Repository) -> list[Clip]:
        return repository_clips(repository, self._copies, self._clips)

    @cached_property
    def _shared_english(self) -> list[Clip]:
        return manifest_clips(self._corpora / "english/train.tsv", "en", self._clips)

    def _recorded(self, job: Job) -> str:
        if not (rooms := self._work / "rooms").exists():
            write_rooms(
                self._corpora / "rooms/train", self._copies, new := rooms.with_suffix(".new")
            )
            new.rename(rooms)
        return store_recorded(job, self._corpora / "noise/train", rooms, RATE)

    @cached_property
    def _in_ipa(self) -> tuple[list[Spoken], Lexicon]:
        """The other languages, then English."""
        clips = [clip for each in LISTINGS for clip in self._fetched(each)] + self._shared_english
        spoken, lexicon = in_ipa([clip for clip in clips if clip.text])
        return [[s for s in spoken if (s[0].language == "en") == en] for en in (0, 1)], lexicon

    def _align_any(self, job: Job) -> AlignedSpeech:
        (groups, lexicon), loan = self._in_ipa, lent_by(FIRST_ENGLISH_MODEL)
        inputs = (lexicon, self._clips, self._recorded(job), loan)
        return align_speech(job, groups, *inputs, (0.82, 0.18))

    def _align_english(self, job: Job, compiler: GrammarCompiler) -> AlignedSpeech:
        fetched = self._fetched(repositories.ENGLISH)
        untexted = [clip for clip in fetched if clip.text is None][:LABELLED_CLIPS]
        texts = label(untexted, self._clips, self._work, self._workers)
        labelled = [replace(clip, text=texts[clip.digest]) for clip in untexted]
        clips = ([clip for clip in fetched if clip.text], labelled, self._shared_english)
        groups, lexicon = in_english(clips, compiler.pronouncer)
        inputs = (lexicon, self._clips, self._recorded(job), Loan())
        return align_speech(job, groups, *inputs, replace(released_english(), network=None))

    def _teach(self, job: Job, speech: AlignedSpeech) -> None:
        """The languages other than English."""
        buckets = make_buckets(parted(self._in_ipa[0], self._clips)[0][0])
        shards = tuple(versions[0] for versions in speech.buckets[0])
        teaching.make_targets(job, buckets, shards, speech.system.tying)

    def _network(
        self, job: Job, speech: AlignedSpeech, repeats: tuple[int, ...], body: Callable[[], Network]
    ) -> Network:
        name = job.folder.name

        def train() -> Network:
            if taught := name == "any":
                self._teach(job, speech)
            if self._more:
                start = networks.taken_up(lent_by(PACKAGED_MODELS[name]), speech)
            else:
                start = networks.blank(body(), speech)
            return networks.train(job, speech, repeats, start, self._more or EPOCHS[name], taught)

        return kept(job.folder / "network.npz", train)

    def any(self) -> None:
        with open_job(self._work / "any", workers=self._workers) as job:
            speech = kept(job.folder / "aligned.npz", lambda: self._align_any(job))
            network = self._network(job, speech, (2, 1), lambda: released_english().network)
            tying = speech.system.tying
            network = networks.for_new_languages(network, tying)
            pronouncer = IpaPronouncer(tying.phones, None)
            compiler = GrammarCompiler(tying, pronouncer, speech.language.silence_probability)
            default, facts = [(sorted(IPA_PHONES), 0.95)], {"alphabet": "ipa"}
            parts = (speech, network, compiler, default, facts)
            write_model(*parts, PACKAGED_MODELS["any"], MATCH_IN_NEW_LANGUAGES)

    def en(self) -> None:
        compiler = GrammarCompiler.open(FIRST_ENGLISH_MODEL)
        with open_job(self._work / "en", workers=self._workers) as job:
            speech = kept(job.folder / "aligned.npz", lambda: self._align_english(job, compiler))
            # Common Voice has more voices and microphones than the audiobooks.
            inputs = (speech, (3, 3, 2), lambda: lent_by(PACKAGED_MODELS["any"]).network)
            network = replace(self._network(job, *inputs), blend=BLEND)
            default = (
                (NUMBERS.split()[:10], 0.3),
                (NUMBERS.split()[10:], 0.1),
                (COMMANDS.split(), 0.2),
            )
            facts = {"language": "en", "inherits": released_checksum()}
            write_model(speech, network, compiler, default, facts, PACKAGED_MODELS["en"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path)
    parser.add_argument("--only", choices=EPOCHS, help="build this one alone")
    parser.add_argument("--work", type=Path, default=Path("build/packaged-models"))
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument(
        "--more", type=int, metavar="EPOCHS", help="go on from the networks now in the package"
    )
    arguments = parser.parse_args()
    build = Build(arguments)
    for name in [arguments.only] if arguments.only else EPOCHS:
        getattr(build, name)()


if __name__ == "__main__":
    main()
