"""Fits the weights by which the spotter judges a phrase.

Its phrases are words and pairs of words from the transcripts of speech that the model was not
trained on. Each is searched for in all of that speech, most of it in noise. A logistic regression
learns to tell the hits in utterances that have the phrase from the others.

A second regression judges a hit's weakest part. Each phrase that was found is cut out and set
between pauses, and searched for again, in quiet and in noise: as it is, with a short word before or
after it, and with a word two sounds away from its own. The bias is set so that this turns away 2%
of the phrases that were said.

The first one's bias is then set for 0.7 false alarms an hour for each phrase, at a confidence of
one half. They are counted for phrases from other texts, since a text repeats the stems and the
names of its own.

It starts from the model's own weights, and -o writes a copy of the model with the new ones. If they
move far, run it again on that copy. New models get those in the trainer's calibration/settings.py.
"""

import argparse
import random
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from phonecat import GrammarError, Model, Spotter
from phonecat.core import lib
from phonecat.core.pack import pack, unpack
from phonecat.loaded import loaded
from phonecat.spotting.stages import Hit, find_hits, misfits_of, settings_of
from phonecat_export.folder import replaceable_files, write_folder
from phonecat_trainer.corpus import Utterance, read_corpus
from phonecat_trainer.data.extract import read_utterance
from phonecat_trainer.data.noise import NoiseTest, read_noise

SNR_DB = 10
QUIET_EVERY = 4  # one utterance in so many is left as it was recorded
FEWEST_PHONES, MOST_PHONES = 6, 12
SHORTEST_WORD = 4  # letters; "of the" is no wake phrase, and is near too much else
ALARMS_AN_HOUR, TURNED_AWAY = 0.7, 0.02
SHORT_WORD_PHONES, SOUNDS_AWAY = (2, 3), 2
MOST_TAKES = 4  # of a phrase, for its parts
MARGIN, PAUSE = 0.03, 0.3  # seconds on each side of a phrase: of its recording, and of faint hiss
LENIENT = 0.99  # the sensitivity at which hits are collected
STEPS_AN_HOUR = 120_000
# The phrases here are said in running speech. In use, these shares of them are taken to have a
# pause before, after, both or neither.
PAUSES = {(True, True): 0.4, (True, False): 0.25, (False, True): 0.1, (False, False): 0.25}
PHONES_CUE = 3
PAUSE_CUE = 0.9  # the last two cues, where there is one

Floats = NDArray[np.float64]


def scored(
    model: Model, utterances: Sequence[Utterance], mixer: NoiseTest
) -> Iterator[NDArray[np.float16]]:
    for number, each in enumerate(utterances):
        samples = read_utterance(each, model.sample_rate)
        heard = mixer.mix(samples) if number % QUIET_EVERY else samples
        yield misfits_of(loaded(model), heard).astype(np.float16)


def sounds(model: Model, utterances: Sequence[Utterance]) -> dict[str, tuple[str, ...]]:
    """The first pronunciation of each word that has one."""
    pronouncer, found = loaded(model).compiler.pronouncer, {}
    for word in sorted({word for each in utterances for word in each.words}):
        try:
            found[word] = pronouncer.lexicon_for([word])[word][0].phones
        except GrammarError:
            continue
    return found


def choose_phrases(
    utterances: Sequence[Utterance], phones: dict[str, tuple[str, ...]], count: int
) -> list[tuple[str, ...]]:
    """Half are single words. Those that are said more than once come first."""
    chosen: list[tuple[str, ...]] = []
    for size in (1, 2):
        uses = Counter(
            run
            for each in utterances
            for at in range(len(each.words) - size + 1)
            for run in [tuple(each.words[at : at + size])]
            if all(len(word) >= SHORTEST_WORD and word in phones for word in run)
            and FEWEST_PHONES <= sum(len(phones[word]) for word in run) <= MOST_PHONES
        )
        runs = sorted(uses)
        random.Random(0).shuffle(runs)
        chosen += sorted(runs, key=lambda run: uses[run] == 1)[: count // 2]
    return chosen


def spelled(words: Sequence[str], phones: dict[str, tuple[str, ...]]) -> list[str]:
    return [phone for word in words for phone in phones.get(word, "?")]


def holds(whole: Sequence[str], part: Sequence[str]) -> bool:
    return f" {' '.join(part)} " in f" {' '.join(whole)} "


def regression(cues: Floats, right: NDArray[np.bool_], counts: Floats) -> Floats:
    """By Newton's method."""
    weights = np.zeros(cues.shape[1])
    for _ in range(20):
        odds = np.exp((cues @ weights).clip(-30, 30))
        guess = odds / (1 + odds)
        curvature = (cues.T * (counts * guess * (1 - guess))) @ cues + 1e-3 * np.eye(len(weights))
        weights += np.linalg.solve(curvature, cues.T @ (counts * (right - guess)))
    return weights


def with_pauses(cues: Floats, pauses: tuple[bool, bool]) -> Floats:
    return np.hstack([cues[:, :-2], np.where(pauses, PAUSE_CUE, cues[:, -2:])])


def fit(cues: Floats, right: NDArray[np.bool_], counts: Floats) -> Floats:
    """Each right hit counts once for each way to say it."""
    rows = [cues[~right], *(with_pauses(cues[right], pauses) for pauses in PAUSES)]
    weights = np.concatenate(
        [counts[~right], *(share * counts[right] for share in PAUSES.values())]
    )
    return regression(np.vstack(rows), np.arange(len(weights)) >= len(rows[0]), weights)


def near_misses(words: tuple[str, ...], phones: dict[str, tuple[str, ...]]) -> list[str]:
    chance = random.Random(" ".join(words))
    short = [word for word, way in phones.items() if len(way) in SHORT_WORD_PHONES] or [*phones]
    changed = [(chance.choice(short), *words), (*words, chance.choice(short))]
    at = chance.randrange(len(words))
    own = phones[words[at]]
    close = process.extract(
        own, phones, scorer=Levenshtein.distance, score_cutoff=SOUNDS_AWAY, limit=None
    )
    if others := [
        word for way, away, word in close if away == SOUNDS_AWAY and len(way) >= len(own)
    ]:
        changed.append((*words[:at], chance.choice(others), *words[at + 1 :]))
    return [" ".join(each) for each in changed]


def alone(model: Model, utterance: Utterance, phrase: str) -> Iterator[NDArray[np.float32]]:
    """The phrase's likeliest take in the recording, if it is found there without the noise."""
    rate, samples = model.sample_rate, read_utterance(utterance, model.sample_rate)
    spotter = Spotter(model, keywords=model.compile_keywords({phrase: LENIENT}))
    if found := max(spotter.spot(samples), key=lambda each: each.confidence, default=None):
        start, end = max(found.start - MARGIN, 0), found.end + MARGIN
        cut = np.pad(samples[int(start * rate) : int(end * rate)], int(PAUSE * rate))
        yield cut + np.random.default_rng(0).normal(0, 0.003 * cut.std(), len(cut)).astype("f4")


def fit_parts(
    model: Model,
    settings: Mapping[str, Any],
    found: Mapping[tuple[str, ...], Sequence[Utterance]],
    mixer: NoiseTest,
    phones: dict[str, tuple[str, ...]],
) -> Floats:
    """`found` has the utterances in which each phrase is said."""
    right, wrong = list[tuple[float, ...]](), list[tuple[float, ...]]()
    for words, utterances in found.items():
        phrases = [" ".join(words), *near_misses(words, phones)]
        keywords = model.compile_keywords(dict.fromkeys(phrases, 0.5))
        takes = [take for each in utterances for take in alone(model, each, phrases[0])]
        heard = (misfits_of(loaded(model), each) for each in (*takes, *map(mixer.mix, takes)))
        for seen in find_hits(keywords, settings, 0.5, heard):
            for hit in seen:
                (wrong if hit.phrase else right).append(hit.part_cues)
    cues = np.array(right + wrong)
    weights = regression(cues, np.arange(len(cues)) < len(right), np.ones(len(cues)))
    weights[0] -= np.quantile(np.array(right) @ weights, TURNED_AWAY)
    print(f"of {len(wrong)} near misses, {np.mean(np.array(wrong) @ weights >= 0):.0%} still pass")
    return weights


def write_with_weights(model: Model, fitted: Mapping[str, Floats], folder: Path) -> None:
    description = dict(loaded(model).description)
    files = {name: (model.path / name).read_bytes() for name in description.pop("files")}
    rows = {f"keywords.{name}": row.astype(np.float32) for name, row in fitted.items()}
    files["settings.pack"] = pack(unpack(files["settings.pack"]) | rows)
    write_folder(folder, files, description, lambda _: None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    parser.add_argument("corpora", nargs="+", type=Path)
    parser.add_argument("--noise", type=Path, required=True, metavar="FOLDER")
    parser.add_argument("--texts", type=Path, required=True, help="a corpus with other sentences")
    parser.add_argument("--phrases", type=int, default=300)
    parser.add_argument("--most", type=int, default=450, help="utterances of each corpus")
    parser.add_argument("-o", "--output", type=Path, metavar="MODEL", help="with the new weights")
    arguments = parser.parse_args()
    if arguments.output:
        replaceable_files(arguments.output)  # refuse before the work, not after
    warnings.simplefilter("ignore")  # that phrases are short, or sound alike
    model, utterances = Model(arguments.model), list[Utterance]()
    for corpus in arguments.corpora:
        every = read_corpus(corpus).utterances
        utterances += every[:: -(-len(every) // arguments.most)]
    others = read_corpus(arguments.texts).utterances
    phones = sounds(model, [*utterances, *others])
    phrases = choose_phrases(utterances, phones, arguments.phrases)
    own = len(phrases)
    phrases += [p for p in choose_phrases(others, phones, arguments.phrases) if p not in phrases]
    keywords = model.compile_keywords({" ".join(words): LENIENT for words in phrases})
    # Each phrase as if it were alone, and with no limit from its parts.
    settings = settings_of(loaded(model)) | {"overlap": 1, "part_weights": []}
    mixer = NoiseTest(read_noise(arguments.noise, model.sample_rate), model.sample_rate, SNR_DB)
    misfits = list(scored(model, utterances, mixer))
    hours = sum(map(len, misfits)) / STEPS_AN_HOUR

    # An utterance that has all but the phrase's last phone is neither right nor a false alarm.
    sounded = [spelled(each.words, phones) for each in utterances]
    said = np.array([[holds(each.words, words) for each in utterances] for words in phrases])
    near = np.array([[holds(s, spelled(words, phones)[:-1]) for s in sounded] for words in phrases])
    best: dict[tuple[int, int], Hit] = {}
    for number, seen in enumerate(find_hits(keywords, settings, LENIENT, misfits)):
        best |= {(each.phrase, number): each for each in sorted(seen, key=lambda s: s.log_odds)}
    places = tuple(np.array([place for place in best if said[place] or not near[place]]).T)
    cues = np.array([best[place].cues for place in zip(*places, strict=True)])
    shares = said / np.sqrt(said.sum(axis=1, keepdims=True).clip(1))  # so that no common word rules
    shares *= said.sum() / shares.sum()
    weights = fit(cues, said[places], np.where(said, shares, 1)[places])

    found = {
        words: [utterances[number] for number in np.flatnonzero(row)[:MOST_TAKES]]
        for words, row in zip(phrases[:own], said, strict=False)
    }
    part_weights = fit_parts(model, settings, found, mixer, phones)

    log_odds, limits = np.full((2, *said.shape), -1e3)
    limits[places] = [best[place].part_cues @ part_weights for place in zip(*places, strict=True)]
    long_phones = (cues[:, PHONES_CUE] - lib.PC_USUAL_PHONES).clip(0)
    log_odds[places] = cues @ weights + settings["long_phrase"] * long_phones
    passing = np.sort(np.where(said | (limits < 0), -1e3, log_odds)[own:], axis=None)[::-1]
    allowed = round(ALARMS_AN_HOUR * hours * (len(phrases) - own))
    threshold = passing[min(allowed, np.sum(passing > -1e3) - 1)]
    weights[0] -= threshold
    log_odds = np.minimum(log_odds - threshold, limits)
    alarms = np.where(said, -1e3, log_odds)[own:]
    fitted = {"weights": weights, "part_weights": part_weights}
    print(f"{len(phrases)} phrases, said {said.sum()} times in {hours:.2f} hours")
    for name, row in fitted.items():
        print(f"{name}={tuple(row.round(4).tolist())}")
    if arguments.output:
        write_with_weights(model, fitted, arguments.output)
    for sensitivity in (0.1, 0.3, 0.5, 0.7, 0.9):
        least = np.log((1 - sensitivity) / sensitivity)
        rates = (alarms >= least).sum(axis=1) / hours
        print(
            f"sensitivity {sensitivity}: {shares[log_odds < least].sum() / said.sum():.0%} missed, "
            f"{rates.mean():.2f} alarms an hour for each phrase, {np.mean(rates <= 1):.0%} within 1"
        )


if __name__ == "__main__":
    main()
