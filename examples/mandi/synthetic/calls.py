"""Start the service, ring it over loopback in synthetic voices, and score what it says."""

import argparse
import csv
import itertools
import re
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import soundfile

from .. import MandiError, run_command
from ..espeak import RATE, Waveform, synthesise
from ..prices import Price
from ..tables import TABLES, Item, Language, read_language, spellings
from ..voice import Voice, every_piece
from .caller import Caller, Ear
from .surroundings import NOISE, PLACES, QUIET, TALK, noise, read_noises, talk
from .voices import VOICES, Channel, Speaker

_MANNERS = Counter(
    {
        "one sentence": 5,
        "one at a time": 4,
        "unlisted crop": 3,
        "speaks over the prompt": 2,
        "loud noise": 2,
        "hangs up, rings again": 2,
        "only unlisted crops": 1,
        "silent": 1,
    }
)
_NEED_THE_KEYPAD = ("only unlisted crops", "silent")
_PLAIN = ("one sentence", "one at a time", "speaks over the prompt", "hangs up, rings again")
_PLAIN_ROW = "quiet, with listed names"
_UNLISTED = {
    ("hi", "dev"): "बादाम खरबूजा अनानास सौंफ लीची कटहल तंबाकू अजवाइन परवल चीकू जौ अरबी",
    ("hi", "test"): "केसर अखरोट तरबूज़ पालक अंगूर इलायची गन्ना संतरा काजू शलजम",
    ("ta", "dev"): "அன்னாசி புடலங்காய் மரவள்ளி புளி பாக்கு வெற்றிலை அவரைக்காய் சப்போட்டா கிராம்பு தினை",
    ("ta", "test"): "ஏலக்காய் கரும்பு திராட்சை முந்திரி மிளகு பலாப்பழம் கீரை தர்பூசணி புகையிலை சாமை",
}
_OTHER_MARKET = "Main Yard"
_TARGET, _MOST_CONFIRMED = 0.95, 0.25
Truth = dict[tuple[Item, Item], Price]  # by district and crop


def make_up_prices(path: Path, languages: list[Language], rng: np.random.Generator) -> Truth:
    """A tenth are missing and some are old. Each has an earlier one, which must not be told."""
    truth: Truth = {}
    rows = []
    for language in languages:
        pairs = (language.items[slot].values() for slot in ("district", "crop"))
        for district, crop in itertools.product(*pairs):
            if rng.random() < 0.1:
                continue
            age = int(rng.choice([0, 1, 20], p=[0.45, 0.4, 0.15]))
            for days in (age + 2, age):
                # The two days spell the names differently, where the tables have two spellings.
                state, town, commodity = (
                    spellings(name)[-(days == age)] for name in (*district.listed, *crop.listed)
                )
                market = str(rng.choice([town, _OTHER_MARKET]))
                price = Price(
                    int(rng.integers(500, 20_000)), market, date.today() - timedelta(days)
                )
                names = (state, town, f"{market} APMC", commodity, "Other", "Made-up")
                rows.append((*names, f"{price.day:%d/%m/%Y}", 400, 20_000, price.rupees))
            truth[district, crop] = price
    heading = "State District Market Commodity Variety Grade Arrival_Date Min_Price Max_Price"
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerow([*heading.split(), "Modal_Price"])
        csv.writer(file).writerows(rows[index] for index in rng.permutation(len(rows)))
    return truth


def record_prompts(folder: Path, language: Language) -> Ear:
    """The service plays these files, so the callers can tell exactly what it said."""
    pieces = [*every_piece(language), _OTHER_MARKET]
    folder.mkdir(parents=True, exist_ok=True)
    for index, piece in enumerate(pieces):
        soundfile.write(folder / f"{index}.wav", synthesise(piece, language.name), RATE)
        (folder / f"{index}.txt").write_text(piece, encoding="utf-8")
    return Ear(Voice(language, folder), pieces)


def right_answer(caller: Caller, price: Price | None) -> str:
    """Worked out apart from the service's own code."""
    language, district, crop = caller.language, caller.district.names[0], caller.crop.names[0]
    if price is None:
        return language.prompts["missing"].format(district=district, crop=crop)
    year = "" if price.day.year == date.today().year else price.day.year
    return (language.prompts["old"] if (date.today() - price.day).days > 10 else "") + (
        " " + language.prompts["price"]
    ).format(
        crop=crop,
        market=price.market if price.market == _OTHER_MARKET else district,
        date=f"{price.day.day} {language.months[price.day.month - 1]} {year}",
        rupees=price.rupees,
    )


def _words(text: str) -> list[str]:
    """With each run of numbers added up, as a listener would: 2000 300 50 is 2350."""
    runs = itertools.groupby(re.findall(r"[^\s.,?!।]+", text), str.isdigit)
    return [word for digits, run in runs for word in ([str(sum(map(int, run)))] if digits else run)]


def fault_of(caller: Caller, price: Price | None) -> str | None:
    if _words(" ".join(caller.answer)) != _words(right_answer(caller, price)):
        return "wrong answer" if caller.answer else "no answer"
    # The keypad would make even a deaf service look right.
    keyed = any(question.endswith("_keys") for question in caller.questions)
    if keyed and caller.manner not in _NEED_THE_KEYPAD:
        return "was sent to the keypad"
    if caller.manner == "speaks over the prompt" and "welcome" in caller.questions:
        return "could not interrupt"
    return None


def was_misled(caller: Caller) -> bool:
    """Whether it heard a price for another crop, which it had not been asked to confirm."""
    others = {
        crop.names[0] for crop in caller.language.items["crop"].values() if crop != caller.crop
    }
    told = others.intersection(caller.answer).difference(caller.confirmed)
    return bool(told) and any(piece.isdigit() for piece in caller.answer)


def make_callers(
    languages: list[Language],
    group: str,
    count: int,
    rng: np.random.Generator,
    noises: Sequence[Waveform] = (),
) -> Iterator[Caller]:
    """With `noises`, a third of the calls are made in them and a third beside a talker."""
    use = "test" if group == "test" else "dev"
    turns = itertools.product(
        PLACES if noises else (QUIET,), _MANNERS.elements(), range(len(languages))
    )
    for place, manner, key in itertools.islice(itertools.cycle(turns), count):
        language = languages[key]
        district, crop = (items[rng.choice(list(items))] for items in language.items.values())
        # For a language with no list here, the names of months stand in.
        unlisted = _UNLISTED.get((language.name, use), "").split() or list(language.months)
        loud = manner == "loud noise" and place != NOISE
        snr_db = rng.uniform(6, 12) if loud else rng.uniform(15, 35)
        own, other = (
            Speaker(language.name, str(each)) for each in rng.choice(VOICES[group], 2, False)
        )
        around = (
            noise(noises, rng)
            if place == NOISE
            else talk(language, other, rng)
            if place == TALK
            else None
        )
        yield Caller(
            manner,
            language,
            str(key + 1) if len(languages) > 1 else "",
            district,
            crop,
            str(rng.choice(unlisted)),
            own,
            Channel(rng, snr_db, around=around),
            np.random.default_rng(rng.integers(2**32)),
            place,
            tones=bool(noises),
        )


@contextmanager
def running_service(options: list[str], log: Path) -> Iterator[int]:
    """Yields its port. With so few lines, any that a hang-up leaked would soon be missed."""
    command = [sys.executable, "-m", __package__.rpartition(".")[0], *options, "--verbose"]
    command += ["--port=0", "--lines=3", "--gap=60"]  # the callers' audio is its only clock
    with (
        log.open("wb") as errors,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors) as service,
    ):
        try:
            if not (ready := service.stdout and service.stdout.readline()):
                raise MandiError(f"the service did not start:\n{log.read_text('utf-8')}")
            yield int(ready.rpartition(b":")[2])
        finally:
            service.terminate()
    crashed = service.returncode and sys.platform != "win32"  # there, to terminate is to kill
    if crashed or b"Traceback" in log.read_bytes():
        raise MandiError(f"the service failed. See {log}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="+", metavar="LANGUAGE=MODEL")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FOLDER")
    parser.add_argument("--tables", type=Path, default=TABLES, metavar="FOLDER")
    parser.add_argument("--calls", type=int, default=120, metavar="N", help="default: 120")
    parser.add_argument("--voices", choices=VOICES, default="test", help="tune on dev")
    parser.add_argument(
        "--noise", type=Path, metavar="FOLDER", help="recordings; adds them, talk and keypad tones"
    )
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="have the line save replies")
    parser.add_argument("--strict", action="store_true", help="fail if the line misses its targets")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if not 1 <= arguments.calls <= 2000 or arguments.seed < 0:
        parser.error("give --calls from 1 to 2000, and a --seed of 0 or more")
    folder, rng = (
        arguments.output,
        np.random.default_rng([arguments.seed, *arguments.voices.encode()]),
    )
    languages = [
        read_language(each.partition("=")[0], arguments.tables) for each in arguments.models
    ]
    noises = read_noises(arguments.noise) if arguments.noise else []
    ears = {each.name: record_prompts(folder / "prompts" / each.name, each) for each in languages}
    truth = make_up_prices(folder / "made-up-prices.csv", languages, rng)
    options = [*arguments.models, f"--tables={arguments.tables}", f"--prompts={folder / 'prompts'}"]
    options.append(f"--prices={folder / 'made-up-prices.csv'}")
    if arguments.keep:
        options.append(f"--keep={arguments.keep}")

    placed, right, confirmed, replies = (Counter[str]() for _ in range(4))
    misled = 0
    with (
        running_service(options, folder / "service.log") as port,
        (folder / "calls.txt").open("w", encoding="utf-8") as transcripts,
    ):
        callers = make_callers(languages, arguments.voices, arguments.calls, rng, noises)
        for number, caller in enumerate(callers, 1):
            ear = ears[caller.language.name]
            if caller.manner == "hangs up, rings again":
                caller.call(port, ear, hang_up_after=caller.rng.uniform(0.1, 9))
            caller.call(port, ear)
            fault = fault_of(caller, truth.get((caller.district, caller.crop)))
            misled += was_misled(caller)
            rows = [caller.manner, caller.place, f"all in {caller.language.name}"]
            for row in rows + [_PLAIN_ROW] * (caller.place == QUIET and caller.manner in _PLAIN):
                placed[row] += 1
                right[row] += not fault
                confirmed[row] += "confirm" in caller.questions
                replies[row] += caller.replies
            kind = f"{caller.language.name}, {caller.manner}, {caller.place}"
            title = f"call {number} ({kind}): {fault or 'right'}"
            print(f"# {title}\n", *caller.transcript, "\n", file=transcripts)
            if fault:
                print(title, flush=True)

    print(f"{'synthetic callers':26}right  calls  asked to confirm  replies")
    for row in sorted(placed, key=lambda row: (row not in _MANNERS, row not in PLACES)):
        print(f"{row:26}{right[row]:5}{placed[row]:7}{confirmed[row]:18}{replies[row]:9}")
    print(f"What each one said and heard is in {folder / 'calls.txt'}")
    print(f"{misled} were told another crop's price without being asked to confirm")
    total = sum(right[manner] for manner in _MANNERS)
    print(f"{total} of {arguments.calls} calls got the right answer")
    pestered = confirmed[_PLAIN_ROW] > _MOST_CONFIRMED * placed[_PLAIN_ROW]
    if arguments.strict and (misled or pestered or total < _TARGET * arguments.calls):
        sys.exit(1)


if __name__ == "__main__":
    run_command(main)
