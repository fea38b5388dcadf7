"""The Mandi example's price file, tables, prompts and scoring of simulated calls."""

import csv
import shutil
import subprocess
import sys
from datetime import date, timedelta
from itertools import combinations, islice, pairwise, product
from pathlib import Path

import espeakng_loader
import numpy as np
import pytest
import soundfile

from mandi import MandiError
from mandi.prices import Price, Prices, read_prices
from mandi.synthetic import calls
from mandi.synthetic.caller import Ear
from mandi.synthetic.nonsense import nonsense_lines
from mandi.synthetic.voices import VOICES
from mandi.tables import TABLES, read_language
from mandi.voice import FRAME_BYTES, Voice, day, every_piece, number

HEADING = (
    "State,District,Market,Commodity,Variety,Grade,Arrival_Date,Min_Price,Max_Price,Modal_Price\n"
)
ONION = ("Madhya Pradesh", "Indore", "Onion")


def row(when="02/03/2025", modal="1500", market="Mhow", state="Madhya Pradesh", variety="Other"):
    return f"{state},Indore,{market},Onion,{variety},FAQ,{when},1000,2000,{modal}\n"


@pytest.fixture
def price_file(tmp_path):
    path = tmp_path / "prices.csv"
    path.write_text(HEADING + row())
    return path


def test_the_latest_day_wins_and_states_are_kept_apart(price_file):
    rows = [row("28/02/2025", "1100"), row(), row(modal="1600"), row("03/02/2025", "1200")]
    price_file.write_text(HEADING + "".join(rows) + row("09/03/2025", state="Bihar"))
    prices = Prices(price_file)
    assert prices.latest(*ONION) == Price(1500, "Mhow", date(2025, 3, 2))
    assert prices.latest("Madhya Pradesh", "Indore", "Garlic") is None


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_other_exports_are_read(price_file, encoding):
    heading = HEADING.replace("_Price", "_x0020_Price").upper()
    price_file.write_text(
        heading + row(modal='"1,500.00"').lower() + "\n", encoding, newline="\r\n"
    )
    assert Prices(price_file).latest(*ONION).rupees == 1500


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"<html>Bad gateway</html>",
        b"\x89PNG\x00\xff",
        HEADING.encode(),
        (HEADING + row(modal="1700") + row()[:30]).encode(),
        (HEADING + row(modal="1700"))[:-2].encode(),
        (HEADING + row(modal="1700") + row(modal="NR") * 5).encode(),
        (HEADING + row(modal='"1,700"'))[:-4].encode(),
        None,
    ],
)
def test_a_bad_file_leaves_the_last_good_prices_until_a_good_one_comes(price_file, content, caplog):
    prices = Prices(price_file)
    price_file.unlink() if content is None else price_file.write_bytes(content)
    assert prices.latest(*ONION).rupees == prices.latest(*ONION).rupees == 1500
    assert caplog.text.count("keeping the last good prices") == 1
    with pytest.raises((MandiError, OSError), match=r"prices\.csv"):
        Prices(price_file)
    price_file.write_text(HEADING + row(modal="1900"))
    assert prices.latest(*ONION).rupees == 1900


@pytest.mark.parametrize(
    "bad",
    [
        row("31/04/2025"),
        row(f"{date.today() + timedelta(40):%d/%m/%Y}"),
        *(row("03/03/2025", modal) for modal in ("0", "nan", "-1500", "1e99")),
        *(row("03/03/2025", modal) for modal in ("1500,50", '"1500,500"', '"1,5,00"')),
        row("2025-13-01"),
    ],
)
def test_one_bad_row_is_named_and_left_out(price_file, bad, caplog):
    price_file.write_text(HEADING + row() + bad)
    assert Prices(price_file).latest(*ONION) == Price(1500, "Mhow", date(2025, 3, 2))
    assert "prices.csv:3" in caplog.text


@pytest.mark.parametrize(
    ("written", "rupees"),
    [
        *((text, 1720) for text in ("1720,25", "1719,6", "1,720", "1.720", "1 720,25", "₹ 1720.")),
        *((text, 1720) for text in ("1.720,25", "Rs.1,720.25", "1720.000", "1\u202f720")),
        *((text, 172_000) for text in ("1,72,000", "172,000", "172.000,00")),
    ],
)
@pytest.mark.parametrize("mark", ",;\t")
def test_a_price_is_read_however_it_is_punctuated(price_file, mark, written, rupees):
    text = (HEADING + "  \n" + row(modal="?") + ",,,\n").replace(",", mark)
    price_file.write_text(text.replace("?", f'"{written}"' if mark == "," else written), "utf-8")
    assert Prices(price_file).latest(*ONION).rupees == rupees


@pytest.mark.parametrize(
    "when", ["2025-03-02", "2025-03-02T00:00:00Z", "2.3.2025", "02-Mar-2025", "2 March 2025 9:30"]
)
def test_a_date_is_read_in_its_usual_forms(price_file, when):
    price_file.write_text(HEADING + row(when))
    assert Prices(price_file).latest(*ONION).day == date(2025, 3, 2)


def test_each_variety_keeps_its_own_price_and_the_everyday_one_leads(price_file):
    listed = [("Pearl", 1900), ("Pearl", 1950), ("Local", 1100), ("Onion", 1300), ("White", 1400)]
    rows = [row(variety=variety, modal=rupees) for variety, rupees in listed]
    price_file.write_text(HEADING + row("01/03/2025", variety="Common") + "".join(rows))
    price = Prices(price_file).latest(*ONION)
    told = [(each.variety, each.rupees) for each in (price, *price.others)]
    assert told == [("Local", 1100), ("", 1300), ("Pearl", 1900)]


def test_the_latest_price_is_found_under_any_spelling(price_file):
    renamed = row("04/03/2025", "1800", "Indur (APMC)").replace("Indore", "Indur")
    price_file.write_text(HEADING + row() + renamed.replace("Onion", "Onions"))
    price = Prices(price_file).latest("Madhya Pradesh", "Indore | Indur", "Onion|Onions")
    assert price == Price(1800, "Indur", date(2025, 3, 4))


def test_names_that_the_file_lacks_are_warned_of_at_each_reading(price_file, caplog):
    price_file.write_text(HEADING + row() + row().replace("Indore", "Ujain"))
    prices = Prices(price_file, [read_language("hi")])
    districts, crops = caplog.messages
    assert "31 of the districts" in districts and "; Ujjain (is it Ujain?); " in districts
    assert "Indore" not in districts and "Onion" not in crops and "Potato; Tomato" in crops
    price_file.write_text(HEADING + row().replace("Onion", "Soybean"))
    prices.latest(*ONION)
    assert "Onion" in caplog.messages[-1] and "Soyabean" not in caplog.messages[-1]


def test_stray_quotes_hide_no_row(price_file, tmp_path):
    rows = [row("01/03/2025", market='"Mhow'), row(modal="1700"), row("01/02/2025", market='Rau"')]
    price_file.write_text(HEADING + "".join(rows))
    assert Prices(price_file).latest(*ONION) == Price(1700, "Mhow", date(2025, 3, 2))
    path = shutil.copytree(TABLES, tmp_path / "tables") / "crops.tsv"
    text = path.read_text("utf-8").replace("\tMaize", '\t"Maize').replace("Cotton\t", 'Cotton"\t')
    path.write_text(text, "utf-8")
    assert read_language("hi", path.parent) == read_language("hi")


@pytest.mark.parametrize("mark", ",;\t")
def test_tables_that_a_spreadsheet_saved_are_read(tmp_path, mark):
    for path in TABLES.iterdir():
        heading, *rows = (line.split("\t") for line in path.read_text("utf-8").splitlines())
        with (tmp_path / path.name).open("w", encoding="utf-16", newline="") as file:
            wrapped = [[*cells[:-1], cells[-1].replace("|", "|\n")] for cells in rows]
            titles = [f"{name.title()} " for name in heading]
            csv.writer(file, delimiter=mark).writerows([titles, ["  "], *wrapped, ["", ""]])
    assert [read_language(name, tmp_path) for name in ("hi", "ta")] == [
        read_language(name) for name in ("hi", "ta")
    ]


def test_the_tables_are_large_enough_and_name_every_sample_price():
    sample = TABLES.parent / "made-up-prices.csv"
    prices, found = Prices(sample), 0
    for name in ("hi", "ta"):
        districts, crops = (each.values() for each in read_language(name).items.values())
        assert len(crops) >= 50 and len(districts) >= 30
        found += sum(bool(prices.latest(*d.listed, *c.listed)) for d in districts for c in crops)
    assert found == len(read_prices(sample)) > 0


@pytest.mark.parametrize(
    ("table", "line", "complaint"),
    [
        ("crops", "11\tSaffron\tकेसर", "clashes with 11"),
        ("crops", "115\tSaffron\tकेसर", "clashes with 11"),
        ("crops", "99\tSaffron\tकेसर|आलू", "already names Potato"),
        ("crops", "99 Saffron केसर", "parted by tabs"),
        ("crops", "99\tSaffron\tकेसर 2", "in letters"),
        ("prompts", "missing\t{crop} नहीं", "Give it {crop} {district}"),
        ("replies", "maybe\tशायद", "no reply 'maybe'"),
    ],
)
def test_a_mistake_in_a_table_is_placed(tmp_path, table, line, complaint):
    path = shutil.copytree(TABLES, tmp_path / "tables") / f"{table}.tsv"
    text = path.read_text("utf-8") + line + "\n"
    path.write_text(text, "utf-8")
    with pytest.raises(MandiError) as raised:
        read_language("hi", path.parent)
    assert f"{path}:{len(text.splitlines())}: " in str(raised.value)
    assert complaint in str(raised.value)


def test_the_pieces_to_record_say_any_price_and_date():
    hindi = read_language("hi")
    pieces = set(every_piece(hindi))
    for rupees in range(1, 200_000, 37):
        assert sum(map(int, number(rupees))) == rupees and pieces >= set(number(rupees))
    assert day(hindi, date(2024, 12, 31), date(2025, 1, 1)) == ["31", "दिसंबर", "2000", "24"]


def test_a_recording_is_played_where_there_is_one_and_espeak_says_the_rest(tmp_path):
    tone = np.pad(0.1 * np.sin(2 * np.pi * 1000 * np.arange(22_050) / 44_100), 44_100)
    for name in ("take.wav", "300.flac"):
        soundfile.write(tmp_path / name, tone, 44_100)
    (tmp_path / "take.txt").write_text("आलू\n", "utf-8")
    voice = Voice(read_language("hi"), tmp_path)

    def is_the_tone(piece):
        frames = list(voice.frames([piece]))
        assert {len(frame) for frame in frames} == {FRAME_BYTES} and 10 < len(frames) < 50
        power = np.abs(np.fft.rfft(np.frombuffer(b"".join(frames), "<i2"), 8000)) ** 2
        return power[990:1010].sum() > 0.9 * power.sum()

    assert [is_the_tone(piece) for piece in ("आलू", "300", "टमाटर")] == [True, True, False]
    ear = Ear(voice, ["टमाटर", "प्याज"])
    sound = b"".join(f for f in voice.frames(["प्याज", "टमाटर"]) if any(f))
    assert ear.last_piece(sound) == "टमाटर" and ear.last_piece(sound[-5 * FRAME_BYTES :]) is None


def test_the_scoring_of_a_call_can_fail():
    hindi = read_language("hi")
    caller = next(calls.make_callers([hindi], "dev", 1, np.random.default_rng(0)))
    caller.district, caller.crop = hindi.items["district"]["11"], hindi.items["crop"]["11"]
    today = date.today()
    price = Price(1450, "Indore", today)
    date_said = [str(today.day), hindi.months[today.month - 1]]
    said = ["का भाव", "इंदौर", "मंडी में", *date_said, "को", "1000", "400", "50", "रुपये प्रति क्विंटल था।"]
    assert calls.fault_of(caller, price) == "no answer"
    caller.answer = ["प्याज", *said]
    assert calls.fault_of(caller, price) is None and not calls.was_misled(caller)
    assert calls.fault_of(caller, Price(1451, "Indore", today)) == "wrong answer"
    caller.questions = ["district_keys"]
    assert calls.fault_of(caller, price) == "was sent to the keypad"
    caller.answer = ["आलू", *said]
    assert calls.fault_of(caller, price) == "wrong answer" and calls.was_misled(caller)
    caller.confirmed = ["आलू"]
    assert not calls.was_misled(caller)


def test_no_two_groups_of_synthetic_voices_share_a_voice_or_a_near_copy():
    def settings(voice):
        path = Path(espeakng_loader.get_data_path(), "voices/!v", voice)
        lines = (line.partition("//")[0].split() for line in path.read_text("latin-1").splitlines())
        labels = ("name", "language", "gender", "maintainer")
        return {tuple(words) for words in lines if words and words[0] not in labels}

    names = [voice for group in VOICES.values() for voice in group]
    assert len(set(names)) == len(names)
    for groups in combinations(VOICES.values(), 2):
        for voices in product(*groups):
            one, other = map(settings, voices)
            assert len(one & other) < 0.6 * len(one | other), voices


@pytest.mark.parametrize("name", ["hi", "ta"])
def test_nonsense_is_in_the_language_s_script_and_joins_its_letters_in_new_ways(name):
    language = read_language(name)
    names = " ".join(name for crop in language.items["crop"].values() for name in crop.names)
    nonsense = " ".join(islice(nonsense_lines(language), 500))
    assert {ord(letter) // 128 for letter in nonsense.replace(" ", "")} == {ord(names[0]) // 128}
    assert all(word[0].isalpha() for word in nonsense.split())
    assert len(set(pairwise(nonsense))) > 2 * len(set(pairwise(names)))


def test_a_breathy_voice_gives_the_same_samples_whatever_the_clock_seeded():
    program = (
        "import sys; from mandi import espeak; "
        "espeak._engine()[0].espeak_ng_SetRandSeed(int(sys.argv[1])); "
        "sys.stdout.buffer.write(espeak.synthesise('हां', 'hi+f2').tobytes())"
    )
    first, second = (
        subprocess.check_output([sys.executable, "-c", program, seed], cwd=TABLES.parents[1])
        for seed in "57"
    )
    assert first == second != b""
