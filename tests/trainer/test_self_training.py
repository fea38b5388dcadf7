"""`train --untranscribed`, as a user runs it. Most runs are `--quick`, which has no network."""

import csv
import json
import shutil

import numpy as np
import pytest
import soundfile
from cluster import cluster_of_two
from shrinking import shrink_what_no_option_reaches
from tiny_whisper import write_whisper

from phonecat_trainer.corpus import read_corpus
from phonecat_trainer.engine import archive
from phonecat_trainer.run import Run

pytestmark = pytest.mark.slow

RATE = 8000


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def result_of(run):
    return json.loads((run / "run.json").read_text())["result"]


def noise(seconds, seed=0):
    return np.random.default_rng(seed).normal(0, 300, seconds * RATE).astype("i2")


@pytest.fixture(scope="module", autouse=True)
def _two_rounds():
    """One that starts a model and one that goes on from it show all that four would."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("phonecat_trainer.untranscribed.rounds.ROUNDS", 2)
        yield


@pytest.fixture(scope="module")
def takes(_digit_takes):
    """Two speakers' to transcribe, and other people's."""
    clips = [clip for take in sorted(_digit_takes)[:4] for clip in _digit_takes[take]]
    two = sorted({clip.speaker for clip in clips})[1:3]
    others = [clip for clip in clips if clip.speaker not in two]
    return [clip for clip in clips if clip.speaker in two], others[:150]


@pytest.fixture(scope="module")
def calls(tmp_path_factory, takes, english):
    """A folder as people have it, and what is said at which second of each file."""
    folder, (own, others) = tmp_path_factory.mktemp("calls"), takes
    (folder / "monday").mkdir()
    said = {}
    for number, clip in enumerate(others[60:]):
        shutil.copy(clip.path, path := folder / "monday" / f"={number}.flac")
        said[path] = {0: clip.text}
    spaced = [np.pad(clip.samples(), (0, 12_000)) for clip in others[:60]]
    soundfile.write(folder / "long.wav", np.concatenate(spaced), RATE)
    starts = np.cumsum([0, *map(len, spaced)]) / RATE
    said[folder / "long.wav"] = {
        at - 0.7: e.text for at, e in zip(starts, others[:60], strict=False)
    }
    soundfile.write(folder / "silence.wav", np.zeros(RATE, "i2"), RATE)
    soundfile.write(folder / "english.wav", english, RATE)
    soundfile.write(folder / "z-copy.wav", others[60].samples(), RATE)
    soundfile.write(folder / "known.wav", own[0].samples(), RATE)
    (folder / "broken.wav").write_bytes(b"RIFF but no more")
    (folder / "notes.txt").write_text("not a recording")
    return folder, said


@pytest.fixture(scope="module")
def train(cli, digit_corpus):
    def run(*arguments, **options):
        given = ("--phrases", digit_corpus / "phrases.txt", "--quick", "--ubm-gaussians", 12)
        return cli("train", *arguments, *given, **options).stderr

    return run


@pytest.fixture(scope="module")
def trained(train, takes, calls, write_manifest, tmp_path_factory):
    corpus, run = write_manifest(takes[0]), tmp_path_factory.mktemp("trained") / "run"
    return corpus, run, train(corpus, "--untranscribed", calls[0], "-o", run, "--workers", 2)


def share_right(run, said):
    def truth(each):
        spoken = said.get(each.audio, {0: None})
        return spoken[max(at for at in spoken if at <= each.start)]

    labelled = read_corpus(run / "model-labelled.tsv").utterances
    assert len(labelled) > 60
    return np.mean([each.text == truth(each) for each in labelled])


def test_it_learns_from_the_speech_and_accounts_for_the_rest(trained, calls):
    _, run, said = trained
    assert share_right(run, calls[1]) > 0.6
    causes = {
        row["audio"].rpartition("/")[2]: row["cause"] for row in rows_of(run / "not-used.tsv")
    }
    assert causes["silence.wav"] == "no speech" and causes["z-copy.wav"] == "a copy"
    assert causes["known.wav"] == "already transcribed" and causes["broken.wav"] == "unreadable"
    assert "grammar" in causes["english.wav"] and "broken.wav" in said
    used = rows_of(run / "model-labelled.tsv")
    seconds = sum(float(row["end"]) - float(row["start"]) for row in used)
    assert f"Learned from {seconds / 60:.1f} of the" in said
    assert Run.open(run).hours > seconds / 3600 and len(Run.open(run).transcripts) == 80


def test_it_resumes_and_gives_the_same_bytes_with_other_workers(train, trained, calls, tmp_path):
    corpus, first, _ = trained
    shutil.copytree(first, run := tmp_path / "run")
    (run / "run.json").unlink()
    for kind in ("label", "train_subspace"):
        for path in sorted((run / "stages").glob(f"{kind}-*"))[::2]:
            path.unlink()
    said = train(corpus, "--untranscribed", calls[0], "-o", run, "--workers", 1)
    assert "already done" in said and result_of(run) == result_of(first)
    assert (run / "to-transcribe.tsv").read_bytes() == (first / "to-transcribe.tsv").read_bytes()


def test_a_corrected_sheet_is_read_back_and_left_alone(
    train, trained, calls, tmp_path, monkeypatch
):
    monkeypatch.setattr("phonecat_trainer.untranscribed.rounds.ROUNDS", 1)
    shutil.copytree(trained[1], run := tmp_path / "run")
    sheet = run / "to-transcribe.tsv"
    sheet.write_bytes(corrected := b"".join(sheet.read_bytes().splitlines(True)[:11]))
    train(trained[0], sheet, "--untranscribed", calls[0], "-o", run)
    assert sheet.read_bytes() == corrected and len(Run.open(run).transcripts) == 90
    causes = [row["cause"] for row in rows_of(run / "not-used.tsv")]
    assert causes.count("already transcribed") >= 11
    listed = [{row["audio"] for row in rows_of(e)} for e in (sheet, run / "to-transcribe-2.tsv")]
    assert len(read_corpus(trained[0], more=[sheet]).utterances) == 90
    assert listed[1] and listed[0].isdisjoint(listed[1])


def test_with_nothing_to_learn_the_plain_model_stays(cli, train, trained, english, tmp_path):
    (junk := tmp_path / "junk").mkdir()
    soundfile.write(junk / "english.wav", english, RATE)
    soundfile.write(junk / "noise.wav", noise(20), RATE)
    shutil.copytree(trained[1], run := tmp_path / "run")
    said = train(trained[0], "--untranscribed", junk, "-o", run)
    assert "Nothing was gained" in said and "Learned from 0.0 of" in said
    assert Run.open(run).hours < Run.open(trained[1]).hours / 1.5
    assert "would lose" in cli("tune", trained[1], status=2).stderr


def test_with_no_transcripts_it_starts_from_any(
    cli, calls, digit_corpus, unseen_digits, write_manifest, tmp_path
):
    phrases, run = tmp_path / "phrases.txt", tmp_path / "run"
    phrases.write_text((digit_corpus / "phrases.txt").read_text("utf-8") + "\nમગફળી\n", "utf-8")
    (lexicon := tmp_path / "mended.txt").write_text("એક /eːk/\n", "utf-8")
    options = ("--phrases", phrases, "--language", "gu", "--lexicon", lexicon)
    said = cli("train", "--untranscribed", calls[0], *options, "--quick", "-o", run).stderr
    assert share_right(run, calls[1]) > 0.6
    assert "મગફળી" in said.partition("cannot be trusted with them")[2]
    cli("export", run, "-o", tmp_path / "model", "--phrases", phrases)
    report = cli("eval", write_manifest(unseen_digits), "-m", tmp_path / "model", "--json").stdout
    assert json.loads(report)["wer"] < 0.5  # guessing gives 0.9


def test_a_network_learns_words_that_the_text_lacks_and_a_cluster_agrees(
    cli, corpora, write_manifest, tmp_path, monkeypatch
):
    shrink_what_no_option_reaches(monkeypatch)
    monkeypatch.setattr("phonecat_trainer.untranscribed.judging.Comparison.gained", True)
    said = read_corpus(corpora / "mboshi/train-1h.tsv").utterances[::8]
    corpus = write_manifest([(each.audio, each.speaker, each.text) for each in said[::2]])
    (radio := tmp_path / "radio").mkdir()
    for each in said[1::2]:
        shutil.copy(each.audio, radio)
    small = ("--copies", 1, "--epochs", 2, "--ubm-gaussians", 12)
    command = ("train", corpus, "--untranscribed", radio, *small, "-o", run := tmp_path / "run")
    cli(*command)
    learned, first = Run.open(run), result_of(run)
    words = {word for each in learned.transcripts for word in each}
    assert learned.system.network and set(learned.language.lexicon) == words
    labels = read_corpus(run / "model-labelled.tsv").utterances
    assert len(labels) > len(said) / 4 and all(words.issuperset(each.words) for each in labels)
    heard = (archive.load(path) for path in (run / "stages").glob("label-*"))
    assert any(set(guess.sounded) - words for each in heard for guess in each.values())

    for path in (run / "run.json", *(run / "stages").glob("label-*")):
        path.unlink()
    with cluster_of_two(tmp_path) as scheduler:
        cli(*command, "--scheduler", scheduler.address)
        assert scheduler.n_tasks
    assert result_of(run) == first


def test_a_teachers_features_are_made_once(train, trained, takes, tmp_path, monkeypatch):
    """Its weights are random, which a head still learns something from."""
    monkeypatch.setattr("phonecat_trainer.untranscribed.rounds.ROUNDS", 1)
    write_whisper(tmp_path / "whisper")
    shutil.copytree(trained[1], run := tmp_path / "run")
    (calls := tmp_path / "calls").mkdir()
    said = {shutil.copy(e.path, calls): e.text for e in takes[1][:50]}
    options = (trained[0], "--untranscribed", calls, "--teacher", tmp_path / "whisper", "-o", run)
    assert "0.0 new minutes" not in train(*options)
    rows = rows_of(run / "model-labelled.tsv") + rows_of(run / "not-used.tsv")
    assert np.mean([row["text"] == said[row["audio"]] for row in rows]) > 0.4
    assert "0.0 new minutes" in train(*options)


def test_with_no_transcripts_and_no_speech_there_is_no_model(train, tmp_path):
    soundfile.write(path := tmp_path / "noise.wav", noise(10), RATE)
    said = train("--untranscribed", path, "--language", "gu", "-o", tmp_path / "run", status=2)
    assert "no model was made" in said and not (tmp_path / "run/run.json").exists()


def test_a_few_takes_still_give_a_model_if_the_calls_hold_nothing(
    train, takes, write_manifest, tmp_path
):
    soundfile.write(path := tmp_path / "noise.wav", noise(10), RATE)
    corpus, run = write_manifest(takes[0][:15]), tmp_path / "run"
    assert "too few" in train(corpus, "--untranscribed", path, "-o", run, status=2)
    assert "Nothing was gained" in train(
        corpus, "--untranscribed", path, "--language=gu", "-o", run
    )
    assert len(Run.open(run).transcripts) == 15


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        ("", "Name a CORPUS"),
        ("c.tsv --phrases p.txt", "--phrases is for --untranscribed"),
        ("c.tsv --teacher", "--teacher is for --untranscribed"),
        ("--untranscribed . --phrases p.txt", "--language CODE"),
        ("--untranscribed . --language gu", "Give --phrases"),
        ("c.tsv --untranscribed . --speaker-adaptive", "who speaks"),
        ("c.tsv --untranscribed nowhere", "no such folder"),
        ("c.tsv --untranscribed .", "holds no recordings"),
    ],
)
def test_mistakes_name_their_cure(cli, tmp_path, arguments, cure):
    assert cure in cli("train", *arguments.split(), "-o", "run", cwd=tmp_path, status=2).stderr
