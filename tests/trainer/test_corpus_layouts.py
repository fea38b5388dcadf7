import json
import re

import pytest

from phonecat_trainer.corpus import CorpusError, read_corpus

pytestmark = pytest.mark.filterwarnings("error")
EXPECTED = [("one.wav", "asha", ("yes", "please")), ("two.wav", "ravi", ("गेहूँ",))]


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder / next(iter(files))


def seen(path, **options):
    utterances = read_corpus(path, **options).utterances
    assert all(each.audio.is_file() for each in utterances)
    return [(each.audio.name, each.speaker, each.words) for each in utterances]


@pytest.fixture
def folder(tmp_path):
    write(tmp_path, {"clips/one.wav": "", "clips/two.wav": ""})
    return tmp_path


ROWS = [
    {"audio_filepath": "clips/one.wav", "duration": 1.5, "speaker": "asha", "text": "yes please"},
    {"audio": {"path": "clips/two.wav"}, "speaker_id": "ravi", "transcription": "गेहूँ"},
]
MANIFESTS = {
    "tabs": "audio\tspeaker\ttext\nclips/one.wav\tasha\tyes please\nclips/two.wav\travi\tगेहूँ।\n",
    "common voice": "client_id\tpath\tsentence_id\tsentence\tage\n"
    'asha\tone.wav\t7\t"yes, please\t\nravi\ttwo.wav\t8\tगेहूँ"\t\n',
    "hugging face": 'file_name,transcription,speaker\nclips/one.wav,"yes,\nplease",asha\n'
    "clips/two.wav,गेहूँ,ravi",
    "excel": "sep=;\nMy corpus;;\n;;\n Audio File ;SPEAKER;Text;\nClips\\ONE.WAV;asha;yes please;\n"
    ";;;\n.\\clips\\two.wav;ravi;गेहूँ;\n",
    "another machine": "path,speaker,text\nC:\\Users\\a\\clips\\one.wav,asha,yes please\n"
    "C:\\Users\\a\\clips\\two.wav,ravi,गेहूँ\n",
    "stray quotes": 'path,speaker,text\none.wav,asha,"yes please\ntwo.wav,ravi,गेहूँ"\n',
    "no endings": 'id|speaker|text\none|asha|"yes please\nid|speaker|text\ntwo|ravi|गेहूँ"\n',
    "json lines": "\n\n".join(map(json.dumps, ROWS)),
    "json list": json.dumps(ROWS, indent=2),
    "json list in a line": json.dumps(ROWS),
}


@pytest.mark.parametrize("form", MANIFESTS)
def test_manifests(folder, form):
    write(folder, {"metadata.csv": MANIFESTS[form]})
    assert seen(folder / "metadata.csv") == seen(folder) == EXPECTED


@pytest.mark.parametrize(
    "text", ["one\tyes\ntwo\tno\n", "Title\nyes,one.wav\nno,two.wav\n", "one|yes|yes\ntwo|no|no\n"]
)
def test_manifests_with_no_heading(folder, text):
    expected = [("one.wav", None, ("yes",)), ("two.wav", None, ("no",))]
    assert seen(write(folder, {"list.txt": text})) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("one.wav\tasha\tyes\n", ":1: no audio and text columns"),
        ("audio,text,text\none.wav,a,b\n", ":1: two columns are named 'text'"),
        ("audio,start_ms,text\none.wav,5,b\n", ":1: 'start_ms' is not in seconds"),
        ("audio,speaker\none.wav,asha\n", ":1: no column of words"),
        ("wav,talker\none.wav,asha\n", ":1: no column of words"),
        ("File;Gender\none.wav;f\n", ":1: no column of words"),
        ("audio,text\n", "lists no recordings"),
    ],
)
def test_an_ambiguous_manifest_is_refused(folder, text, message):
    with pytest.raises(CorpusError, match=message):
        read_corpus(write(folder, {"list.csv": text}))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("audio,Sprecher\none.wav,asha\n", ":1: 'Sprecher' is taken for the words"),
        ("audio,channel,text\none.wav,agent,a\none.wav,caller,b\n", "'caller' are mixed"),
    ],
)
def test_a_column_that_is_not_understood_is_reported(folder, text, message):
    with pytest.warns(UserWarning, match=message):
        assert read_corpus(write(folder, {"list.csv": text})).utterances


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("audio,text,speaker\none.wav,a,b\ntwo.wav,a, b,c\n", ":3: 4 cells for 3 columns"),
        ("audio,text,speaker\none.wav,a,\ntwo.wav,a, b,\n", ":3: 4 cells for 3 columns"),
        ("audio,start,end,text\none.wav,0,1,a\ntwo.wav,2,1,a\n", ":3: it ends at 1 s"),
        ("audio,start,end,text\none.wav,0,1,a\ntwo.wav,nan,1,a\n", ":3: 'nan' is not a time"),
        ('\n{"audio": "two.wav", "text": \n{"audio": "one.wav", "text": "a"}', ":2: bad JSON"),
    ],
)
def test_a_bad_row_is_named_and_the_rest_are_read(folder, text, message):
    with pytest.warns(UserWarning, match=message):
        assert [name for name, *_ in seen(write(folder, {"list.csv": text}))] == ["one.wav"]


@pytest.mark.parametrize("heading", ["audio,text", "audio,text,,"])
def test_an_unquoted_comma_loses_no_words(folder, heading):
    with pytest.warns(UserWarning, match=":2: more cells than columns"):
        [(_, _, words)] = seen(write(folder, {"list.csv": f"{heading}\none.wav,yes, please\n"}))
    assert words == ("yes", "please")


def test_times(folder):
    text = "audio;offset;duration;text\none.wav;1,5;2;a\none.wav;1:02.5;0.25;b\n"
    utterances = read_corpus(write(folder, {"list.csv": text})).utterances
    assert [(each.start, each.end) for each in utterances] == [(1.5, 3.5), (62.5, 62.75)]


def test_a_missing_recording_is_not_replaced_by_a_namesake(folder):
    write(folder, {"part/one.wav": "", "two.wav": ""})
    path = write(folder, {"part/list.csv": "audio,text\none.wav,a\ntwo.wav,b\n"})
    assert [each.audio.parent.name for each in read_corpus(path).utterances] == ["part", "part"]


def test_ids_are_unique_whatever_the_order(folder):
    rows = ["one.wav,a", "one.wav,b", "two.wav,c"]
    ids = []
    for order in (rows, rows[::-1]):
        corpus = read_corpus(write(folder, {"list.csv": "\n".join(["audio,text", *order])}))
        ids.append({each.id: each.words for each in corpus.utterances})
    assert ids[0] == ids[1] and len(ids[0]) == 3


def test_a_folder_gives_the_split_asked_for(folder):
    write(folder, {"train.tsv": "one\tyes\n", "test.tsv": "two\tno\n"})
    assert (seen(folder)[0][0], seen(folder, split="test")[0][0]) == ("one.wav", "two.wav")


def test_kaldi_in_any_order_with_segments(folder):
    files = {
        "text": "u1 yes please\nu2\tगेहूँ\n",
        "wav.scp": "r2 sph2pipe -f wav -p -c 2 clips/two.wav |\nr1 clips/one.wav\n",
        "segments": "u2 r2 1.5 -1\nu1 r1 0.25 1\n",
        "spk2utt": "ravi u2\nasha u1\n",
    }
    write(folder / "data" / "train", files)
    assert seen(folder / "data" / "train") == seen(folder) == EXPECTED
    spans = [(each.start, each.end, each.channel) for each in read_corpus(folder).utterances]
    assert spans == [(0.25, 1, None), (1.5, None, 1)]


@pytest.mark.parametrize(
    "command",
    [
        "sox clips/one.wav -t wav -r 16000 -c 1 - |",
        "/usr/bin/sox -t wav 'clips/one.wav' -b 16 -t wav - rate -v 16k remix 1|",
        "flac -c -d -s clips/one.wav |",
        "sox -c 1 -t wavpcm -e signed-integer clips/one.wav -t wavpcm - |",
        "cat clips/one.wav | sox -t wav - -c 1 -b 16 -t wav - rate 8000 |",
        "ffmpeg -v 8 -i clips/one.wav -f wav -ar 16000 -acodec pcm_s16le pipe:1 2>/dev/null|",
    ],
)
def test_plain_conversions_are_read_as_paths(folder, command):
    write(folder, {"wav.scp": f"u {command}", "text": "u yes"})
    assert seen(folder) == [("one.wav", None, ("yes",))]


@pytest.mark.parametrize(
    "command",
    [
        "touch {}/ran |",
        "sox clips/one.wav -t wav - speed 0.9 |",
        "sox clips/one.wav clips/two.wav -t wav - |",
        "flac -cd --skip=100 clips/one.wav |",
        "flac -cd clips/one.wav; touch {}/ran |",
        "sph2pipe -t 1:2 clips/one.wav |",
        "cat clips/one.wav | sox -t wav - -t wav - trim 1 |",
        "cat clips/one.wav clips/two.wav |",
        "cat clips/one.wav | touch {}/ran |",
        "ffmpeg -ss 3 -i clips/one.wav -f wav - |",
        "ffmpeg -f s16le -i clips/one.wav -f wav - |",
    ],
)
def test_other_commands_are_explained_and_never_run(folder, command):
    write(folder, {"wav.scp": f"u {command.format(folder)}", "text": "u yes"})
    with pytest.raises(CorpusError, match=r"wav\.scp:1: phonecat runs no commands"):
        read_corpus(folder)
    assert not (folder / "ran").exists()


def test_sphinx_pairs_lines_by_id(tmp_path):
    files = {
        "wav/asha/one.wav": "",
        "wav/ravi/two.wav": "",
        "etc/x_train.fileids": "asha/lost\nravi/two\nasha/one\n",
        "etc/x_train.transcription": "<s> yes(2) please </s> (one)\n<s> गेहूँ </s> (ravi/two)\n",
    }
    write(tmp_path, files)
    with pytest.warns(UserWarning, match=re.escape("fileids:1: asha/lost is not in")):
        assert seen(tmp_path) == EXPECTED


@pytest.mark.parametrize("split", ["train", "test"])
def test_an4_as_published_equals_its_manifest(corpora, split):
    assert seen(corpora / "an4", split=split) == seen(corpora / "an4" / f"{split}.tsv")


def test_text_beside_each_recording(tmp_path):
    files = {
        "asha/one.wav": "", "asha/ONE.TXT": "yes\nplease\n", "asha/._one.wav": "",
        "ravi/two.wav": "", "ravi/two.lab": "0 1200000 sil\n1200000 5000000 गेहूँ\n",
    }  # fmt: skip
    write(tmp_path, files)
    assert seen(tmp_path) == EXPECTED


def test_audacity_labels_are_segments(tmp_path):
    write(tmp_path, {"talk.wav": "", "talk.txt": "0.50\t1.25\tyes\n2.00\t3.00\tno\n"})
    utterances = read_corpus(tmp_path).utterances
    assert [(u.start, u.end, *u.words) for u in utterances] == [(0.5, 1.25, "yes"), (2, 3, "no")]
