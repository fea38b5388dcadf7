"""Praat, ELAN, subtitles and workbooks, and which of their tiers is the transcript."""

import subprocess
import zipfile

import numpy as np
import pytest
import soundfile

from phonecat.audio import read_audio
from phonecat_trainer.corpus import CorpusError, read_corpus

pytestmark = pytest.mark.filterwarnings("error")
ANA, BEN = [(0.5, 1.5, "mbote ná"), (3, 4, "ee")], [(1.75, 2.5, "yo")]
FRENCH = [(0.5, 1.5, "bonjour"), (3, 4, "oui")]
TALK = [("ana", 0.5, 1.5, "mbote ná"), ("ana", 3, 4, "ee"), ("ben", 1.75, 2.5, "yo")]


def read(folder, files, name="", encoding="utf-8", **options):
    for file, text in {"talk.wav": "", **files}.items():
        (folder / file).write_text(text, encoding=encoding)
    found = read_corpus(folder / name, **options).utterances
    assert all(each.audio.name == "talk.wav" for each in found)
    return sorted((each.speaker, each.start, each.end, " ".join(each.words)) for each in found)


def textgrid(tiers, short=False):
    def field(name, value):
        return f"{value}" if short else f"{name} = {value}"

    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', "", field("xmin", 0)]
    lines += [field("xmax", 5), "<exists>" if short else "tiers? <exists>"]
    lines += [field("size", len(tiers)), *["item []:"] * (not short)]
    for number, (name, intervals) in enumerate(tiers.items(), 1):
        lines += [*[f"item [{number}]:"] * (not short), field("class", '"IntervalTier"')]
        lines += [field("name", f'"{name}"'), field("xmin", 0), field("xmax", 5)]
        lines.append(field("intervals: size", len(intervals) + 1))
        for index, (start, end, text) in enumerate([(0, 0.5, ""), *intervals], 1):
            lines += [*[f"intervals [{index}]:"] * (not short), field("xmin", start)]
            lines += [field("xmax", end), field("text", f'"{text}"')]
    return "\r\n".join(lines)


@pytest.mark.parametrize(("short", "encoding"), [(False, "utf-16"), (True, "utf-8-sig")])
def test_the_tiers_of_a_textgrid_are_speakers(tmp_path, short, encoding):
    files = {"talk.TextGrid": textgrid({"ana": ANA, "ben": BEN, "spare": []}, short)}
    assert read(tmp_path, files, encoding=encoding) == read(tmp_path, {}, "talk.TextGrid") == TALK


@pytest.mark.parametrize("tiers", [{"ana": ANA, "b": FRENCH}, {"ana": ANA, "Notes": BEN}])
def test_a_tier_that_may_be_a_translation_is_asked_about(tmp_path, tiers):
    files = {"talk.TextGrid": textgrid(tiers)}
    with pytest.raises(CorpusError, match=r"'ana' \('mbote ná'\), .*--tier NAME"):
        read(tmp_path, files)
    assert read(tmp_path, files, tiers=["ANA"]) == TALK[:2]
    with pytest.raises(CorpusError, match="no tier is named tx"):
        read(tmp_path, files, tiers=["tx"])


def test_a_translation_may_have_the_name_of_its_original(tmp_path):
    files = {"talk.TextGrid": textgrid({"ana": ANA, "copy": FRENCH}).replace("copy", "ana")}
    with pytest.raises(CorpusError, match=r"'ana \(2\)' \('bonjour'\)"):
        read(tmp_path, files)
    assert read(tmp_path, files, tiers=["ana"]) == TALK[:2]


@pytest.mark.parametrize("short", [False, True])
def test_a_textgrid_that_is_cut_short_is_refused(tmp_path, short):
    lines = textgrid({"ana": ANA}, short).splitlines()[: -3 if short else -4]
    with pytest.raises(CorpusError, match="is damaged"):
        read(tmp_path, {"talk.TextGrid": "\n".join(lines)})


def test_an_aligners_words_are_joined(tmp_path):
    words = [(0.5, 1, "mbote"), (1, 1.5, "ná"), (1.5, 3, "sp"), (3, 4, "ee")]
    tiers = {"ana - words": words, "ana - phones": ANA}
    assert read(tmp_path, {"talk.TextGrid": textgrid(tiers)}) == TALK[:2]


EAF = """<?xml version="1.0" encoding="UTF-8"?><ANNOTATION_DOCUMENT>
<HEADER><MEDIA_DESCRIPTOR MEDIA_URL="file:///C:/field/talk.wav" TIME_ORIGIN="500"/></HEADER>
<TIME_ORDER><TIME_SLOT TIME_SLOT_ID="a" TIME_VALUE="0"/><TIME_SLOT TIME_SLOT_ID="b"/>
<TIME_SLOT TIME_SLOT_ID="c" TIME_VALUE="1000"/></TIME_ORDER>{}</ANNOTATION_DOCUMENT>"""


def tier(name, parent, *annotations):
    parts = [
        f'<TIER TIER_ID="{name}@A" PARTICIPANT="ana"'
        + f' PARENT_REF="{parent}"' * bool(parent)
        + ">"
    ]
    for number, (link, text) in enumerate(annotations):
        kind, place = "REF_ANNOTATION", f'ANNOTATION_REF="{link}"'
        if " " in link:
            kind, place = (
                "ALIGNABLE_ANNOTATION",
                'TIME_SLOT_REF1="{}" TIME_SLOT_REF2="{}"'.format(*link.split()),
            )
        parts.append(f'<ANNOTATION><{kind} ANNOTATION_ID="{name}{number}" {place}>')
        parts.append(f"<ANNOTATION_VALUE>{text}</ANNOTATION_VALUE></{kind}></ANNOTATION>")
    return "".join([*parts, "</TIER>"])


@pytest.mark.parametrize("wanted", ["tx", "w@*", "cut"])
def test_elan_tiers_take_their_times_from_their_parents(tmp_path, wanted):
    tiers = [
        tier("ref", "", ("a c", "story.001")),
        tier("tx", "ref", ("ref0", "mbote ná")),
        tier("w", "tx", ("tx0", "mbote"), ("tx0", "ná")),
        tier("cut", "ref", ("a b", "mbote"), ("b c", "ná")),
        tier("ft", "tx", ("tx0", "hello")),
    ]
    files = {"session one.eaf": EAF.format("".join(tiers))}
    with pytest.raises(CorpusError, match=r"'ft@A' \('hello'\)"):
        read(tmp_path, files)
    assert read(tmp_path, files, tiers=[wanted]) == TALK[:1]


def test_a_translator_is_not_a_second_speaker(tmp_path):
    french = tier("fra", "", ("a c", "bonjour")).replace('"ana"', '"luc"')
    with pytest.raises(CorpusError, match="--tier"):
        read(tmp_path, {"talk.eaf": EAF.format(tier("mdw", "", ("a c", "mbote")) + french)})


def test_an_elan_file_is_in_the_code_page_that_it_declares(tmp_path):
    text = EAF.format(tier("tx", "", ("a c", "привет"))).replace("UTF-8", "windows-1251")
    assert read(tmp_path, {"talk.eaf": text}, encoding="cp1251") == [("ana", 0.5, 1.5, "привет")]


@pytest.mark.parametrize(
    ("top", "row"),
    [
        ('"#file:///C:/field/talk.eaf -- Monday"\n\n', '"tx"\t"ana"\t{}\t{}\t"{}"'),
        ("Session one\t\t\n", "tx \tana\t{}\t{}\t{}\t"),
        ("", '"tx","ana",{:.2f},{:.2f},"{}"'),
        ("", "tx;ana;{:.2f};{:.2f};{}"),
    ],
)
def test_an_elan_export_that_was_saved_again(tmp_path, top, row):
    rows = [row.format(float(start), float(end), text) for start, end, text in ANA]
    assert read(tmp_path, {"talk.txt": top + "\n".join(rows)}) == TALK[:2]


def test_an_export_of_empty_annotations_has_no_words(tmp_path):
    with pytest.raises(CorpusError, match="no transcripts"):
        read(tmp_path, {"talk.txt": "tx\tana\t0.5\t1.5\t1.0\t\n"})


def test_prose_with_numbers_is_no_export(tmp_path):
    assert read(tmp_path, {"talk.txt": "ready, 1, 2, go"}) == [(None, 0, None, "ready 1 2 go")]


TIMED = {
    "talk.vtt": "WEBVTT\n\nNOTE by me\n\none\n00:00.500 --> 00:01.500 align:start\n"
    "<v ana>mbote\n<i>n&aacute;</i>\n\ntwo\n00:01.750 --> 00:02.500\n<v ben>yo</v>\n\n"
    "NOTE more\n\n00:03.000 --> 00:04.000\n<v.loud ana><00:03.100><c>ee</c>\n",
    "talk.txt": "tx\tana\t00:00:00.500\t0.5\t00:00:01.500\t1.5\t00:00:01.000\t1.0\tmbote ná\n"
    "tx\tana\t3000\t4000\tee\ntx2\tben\t1.75\t2.5\t0.75\tyo\n",
    "talk.tsv": "Begin Time - msec\tEnd Time - msec\tana\tben\n500\t1500\tmbote ná\t\n"
    "1750\t2500\t\tyo\n3000\t4000\tee\t\n",
    "talk.Table": "tmin\ttier\ttext\ttmax\n0.5\tana\tmbote ná\t1.5\n"
    "1.75\tben\tyo\t2.5\n3\tana\tee\t4\n",
    "all.csv": "Begin Time - hh:mm:ss.ms,End Time - hh:mm:ss.ms,tx@ana,tx@ben,File\n"
    "00:00:00.500,00:00:01.500,mbote ná,,talk.eaf\n00:00:01.750,00:00:02.500,,yo,talk.eaf\n"
    "00:00:03.000,00:00:04.000,ee,,talk.eaf\n",
}


@pytest.mark.parametrize("name", TIMED)
def test_captions_and_exported_tables(tmp_path, name):
    assert read(tmp_path, {name: TIMED[name]}) == TALK


@pytest.mark.parametrize("other", ["talk.fr.srt", "talk.fr.vtt"])
def test_subtitles_in_two_languages_are_asked_about(tmp_path, other):
    cue = "1\n00:00:00,500 --> 00:00:01,500\n{{\\an8}}ANA: {}\n"
    files = {"talk.mdw.srt": cue.format("mbote\nná"), other: cue.format("bonjour")}
    files[other] = files[other].replace(",", ".")
    with pytest.raises(CorpusError, match="--tier"):
        read(tmp_path, files)
    assert read(tmp_path, files, tiers=["mdw"]) == [("ANA", 0.5, 1.5, "mbote ná")]


@pytest.mark.parametrize("text", ["<v ana>mbote</v>\n<v ben>yo", "- ANA: mbote\n- BEN: yo"])
def test_a_cue_of_two_voices_is_given_to_neither(tmp_path, text):
    files = {"talk.vtt": f"WEBVTT\n\n00:01.000 --> 00:02.000\n{text}\n"}
    assert read(tmp_path, files) == [(None, 1, 2, "mbote yo")]


def test_a_film_is_a_recording_if_it_has_subtitles_and_no_sound_track(tmp_path):
    for name in ("a.mkv", "b.mov", "b.flac", "c.g723", "unused.avi"):
        (tmp_path / name).touch()
    for name in "abc":
        (tmp_path / f"{name}.srt").write_text("1\n00:00:01,000 --> 00:00:02,000\nyes\n")
    found = {each.audio.name for each in read_corpus(tmp_path).utterances}
    assert found == {"a.mkv", "b.flac", "c.g723"}


@pytest.mark.parametrize("name", ["talk.eaf", "talk.TextGrid", "talk.srt"])
def test_a_damaged_annotation_is_named(tmp_path, name):
    with pytest.raises(CorpusError, match=name):
        read(tmp_path, {name: "<broken"})


def test_plain_text_still_comes_before_annotations(tmp_path):
    files = {"talk.TextGrid": textgrid({"ana": ANA}), "talk.txt": "all of it"}
    assert read(tmp_path, files) == [(None, 0, None, "all of it")]


def test_a_folder_names_the_files_that_it_passed_over(tmp_path):
    with pytest.raises(CorpusError, match=r"passed over: other\.txt, talk\.docx\."):
        read(tmp_path, {"talk.docx": "", "other.txt": "yes"})


def write_ods(path, sheets):
    def cell(value):
        if isinstance(value, str):
            text = f"<text:p>{value}</text:p>"
            return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    def row(values):
        return f"<table:table-row>{''.join(map(cell, values))}</table:table-row>"

    tables = (
        f'<table:table table:name="{name}">{"".join(map(row, rows))}</table:table>'
        for name, rows in sheets.items()
    )
    with zipfile.ZipFile(path, "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        content = f"<office:spreadsheet>{''.join(tables)}</office:spreadsheet>"
        book.writestr(
            "content.xml", f"<office:document-content>{content}</office:document-content>"
        )


def test_a_workbook_is_a_manifest(tmp_path):
    heading = ["File", "Speaker", "Start", "End", "Text"]
    sheets = {
        "About": [["Recorded in May"]],
        "Train": [["My corpus"], heading, ["talk.wav", 7, 0.5, 2, '"Yes," she said']],
        "Test": [heading, ["talk.wav", "ben", 3, 4, "no"]],
    }
    write_ods(tmp_path / "list.ods", sheets)
    assert read(tmp_path, {}) == [("7", 0.5, 2, "Yes she said")]
    assert read(tmp_path, {}, "list.ods", split="test") == [("ben", 3, 4, "no")]
    assert read_corpus(tmp_path).utterances[0].origin.endswith("list.ods:3")
    (tmp_path / "list.ods").write_bytes((tmp_path / "list.ods").read_bytes()[:200])
    with pytest.raises(CorpusError, match="workbook cannot be read"):
        read_corpus(tmp_path)


@pytest.mark.parametrize(
    ("cells", "width", "channels"),
    [
        ("12", 2, [0, 1]),
        ("01", 2, [0, 1]),
        ("BA", 2, [1, 0]),
        ("XX", 2, [None] * 2),
        (["ch2", "Channel 1"], 2, [1, 0]),
        (["0.0", "1.0"], 2, [0, 1]),
        ("22", 1, [None] * 2),
    ],
)
def test_a_channel_column(tmp_path, cells, width, channels):
    soundfile.write(tmp_path / "call.wav", np.zeros((800, width)), 8000)
    rows = [f"call.wav,{cell},yes" for cell in cells]
    (tmp_path / "list.csv").write_text("\n".join(["audio,channel,text", *rows]))
    assert [each.channel for each in read_corpus(tmp_path).utterances] == channels


@pytest.mark.parametrize(
    ("ending", "form", "rate"), [("g722", "g722", 16000), ("sln48", "s16le", 48000)]
)
def test_asterisks_wideband_files(tmp_path, program, ending, form, rate):
    soundfile.write(
        tmp_path / "a.wav", 0.3 * np.sin(2 * np.pi * 5000 * np.arange(rate) / rate), rate
    )
    path = tmp_path / f"a.{ending}"
    subprocess.run(
        [program("ffmpeg"), "-v", "error", "-i", tmp_path / "a.wav", "-f", form, path], check=True
    )
    audio = read_audio(path)
    assert (audio.sample_rate, np.abs(np.fft.rfft(audio.samples)).argmax()) == (rate, 5000)
