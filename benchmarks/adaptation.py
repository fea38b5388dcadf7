"""Word errors with speaker profiles and with speaker clusters, beside the same model without.

    python benchmarks/adaptation.py MODEL CORPUS [--seconds 60] [--engine onnx]

CORPUS names its speakers, and the model was not trained on its utterances. Each speaker's
utterances are dealt into folds, and a fold is scored with a profile made from the other folds. Only
the row "second pass" adapts to the scored audio, with no transcripts, as Kaldi's recipes do.
"""

import argparse
import json
import tempfile
import time
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np

from phonecat import Model, Recognizer
from phonecat.adaptation.fmllr import identity
from phonecat.adaptation.profile import pack_profile
from phonecat.audio import read_audio
from phonecat.core import lib
from phonecat.core.pack import entries
from phonecat.enrolment import make_profile
from phonecat.error_rates import Errors, word_errors
from phonecat.loaded import loaded
from phonecat_trainer.commands.adapt import take_of
from phonecat_trainer.corpus import read_corpus


class Bench:
    def __init__(self, model, utterances):
        self.model, self.recognizer = model, Recognizer(model)
        self.speakers = defaultdict(list)
        for each in utterances:
            self.speakers[each.speaker].append(each)
        self.samples = {
            each: read_audio(
                each.audio, model.sample_rate, start=each.start, end=each.end, channel=each.channel
            ).samples
            for each in utterances
        }
        self.entries = entries((model.path / "acoustics.pack").read_bytes())
        self.adapting_seconds, self.profiles = 0.0, []

    def score(self, profile_for=lambda _: None, *, as_calls=False):
        """With `as_calls` the stream is reset for each speaker, and else for each utterance."""
        pairs = []
        for utterances in self.speakers.values():
            for each in utterances:
                if not as_calls:
                    self.recognizer.profile = profile_for(each)
                if not as_calls or each is utterances[0]:
                    self.recognizer.reset()
                results = self.recognizer.recognize([self.samples[each]])
                pairs.append((each.words, " ".join(result.text for result in results).split()))
        self.recognizer.profile = None
        return word_errors(pairs)

    def independent(self):
        """A profile with the identity as its transform turns the clusters off."""
        features = self.entries["frontend.transform.values"].shape[0]
        plain = pack_profile(loaded(self.model).identity, identity(features), 0)
        return self.score(lambda _: plain)

    def adapt(self, utterances, seconds, transcripts):
        lengths = np.cumsum([len(self.samples[each]) for each in utterances])
        chosen = utterances[: max(np.searchsorted(lengths, seconds * self.model.sample_rate), 1)]
        takes = [take_of(each, transcript=transcripts) for each in chosen]
        started = time.process_time()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            self.profiles.append(make_profile(self.model, takes, None) if takes else None)
        self.adapting_seconds += time.process_time() - started
        return self.profiles[-1]

    def with_profiles(self, folds, seconds, transcripts):
        profiles = {}
        for utterances in self.speakers.values():
            for fold in range(min(folds, len(utterances))):
                scored = utterances[fold::folds]
                others = [each for each in utterances if each not in scored]
                profiles |= dict.fromkeys(scored, self.adapt(others, seconds, transcripts))
        return self.score(profiles.get)

    def second_pass(self):
        profiles = {name: self.adapt(own, np.inf, False) for name, own in self.speakers.items()}
        return self.score(lambda each: profiles[each.speaker])

    def oracles(self, count):
        """The best single cluster for each speaker and for each utterance, chosen by the errors."""
        scores = []
        for cluster in range(count):
            assert lib.pc_stream_fix_cluster(self.recognizer._stream._pointer, cluster)
            scores.append(self.score())
        lib.pc_stream_fix_cluster(self.recognizer._stream._pointer, -1)
        errors = np.array([each.errors for each in scores])
        edges = np.cumsum([len(own) for own in self.speakers.values()])[:-1]
        by_speaker = [part[part.sum(axis=1).argmin()] for part in np.split(errors, edges, axis=1)]
        chosen = (np.concatenate(by_speaker), errors.min(axis=0))
        return [Errors(each, scores[0].lengths, scores[0].confusions) for each in chosen]


def rows(bench, arguments):
    """(title, errors), the baseline first."""
    yield "speaker-independent", bench.independent()
    if clusters := loaded(bench.model).description["sizes"].get("speaker_clusters"):
        yield "clusters, each utterance alone", bench.score()
        yield "clusters, a speaker's utterances as one call", bench.score(as_calls=True)
        if not arguments.no_oracle:
            titles = ("oracle cluster for each speaker", "oracle cluster for each utterance")
            yield from zip(titles, bench.oracles(clusters), strict=True)
    if arguments.no_profiles:
        return
    for seconds in arguments.seconds:
        for transcripts, kind in ((True, "with"), (False, "without")):
            title = f"profile from up to {seconds:g} s, {kind} transcripts"
            yield title, bench.with_profiles(arguments.folds, seconds, transcripts)
    yield "second pass", bench.second_pass()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    parser.add_argument("corpus")
    parser.add_argument("--engine", choices=("native", "onnx"), default="native")
    parser.add_argument(
        "--seconds", type=float, nargs="+", default=[60], help="of audio to adapt to"
    )
    parser.add_argument("--folds", type=int, default=4)
    parser.add_argument("--no-profiles", action="store_true")
    parser.add_argument("--no-oracle", action="store_true")
    parser.add_argument("--json", action="store_true", help="one object a row")
    arguments = parser.parse_args()
    utterances = read_corpus(arguments.corpus, split="test").utterances
    if not all(each.speaker for each in utterances) or arguments.folds < 2:
        parser.error("every utterance needs a speaker, and there must be two folds or more")
    bench = Bench(Model(arguments.model, engine=arguments.engine), utterances)
    baseline = None
    for title, errors in rows(bench, arguments):
        baseline = baseline or errors
        low, high = errors.gain_interval(baseline)
        fewer = 1 - errors.rate / baseline.rate if baseline.rate else 0
        row = {"row": title, "wer": errors.rate, "fewer": fewer, "gain_interval": [low, high]}
        text = (
            f"{title:<48}{errors.rate:7.2%}  {fewer:6.1%} fewer errors "
            f"(gain {100 * low:+.2f} to {100 * high:+.2f} points)"
        )
        print(json.dumps(row) if arguments.json else text, flush=True)
    if not arguments.json:
        print_costs(bench)


def print_costs(bench):
    if clusters := loaded(bench.model).description["sizes"].get("speaker_clusters"):
        own = (entry for name, entry in bench.entries.items() if name.startswith("clusters."))
        size = sum(entry.dtype.itemsize * entry.shape[0] * entry.shape[1] for entry in own)
        print(f"{size / clusters / 1000:.1f} kB for each of {clusters} clusters")
    if profiles := sorted(filter(None, bench.profiles), key=lambda each: -each.seconds):
        with tempfile.TemporaryDirectory() as folder:
            profiles[0].save(path := Path(folder) / "profile")
            print(
                f"a profile is {path.stat().st_size / 1000:.1f} kB, and took "
                f"{bench.adapting_seconds / len(profiles):.2f} CPU s on average, from "
                f"{np.mean([each.seconds for each in profiles]):.0f} s of speech"
            )


if __name__ == "__main__":
    main()
