"""`phonecat train` as a whole, on a minute and a half of speech."""

import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import zipfile
from contextlib import contextmanager

import numpy as np
import pytest
import soundfile
from cluster import cluster_of_two
from shrinking import shrink_what_no_option_reaches

from phonecat.cli import main
from phonecat.errors import ModelError
from phonecat_trainer.engine.job import open_job
from phonecat_trainer.run import Run

pytestmark = pytest.mark.slow

SMALL = ("--copies", 1, "--ubm-gaussians", 12, "--mmi-iterations", 1, "--epochs", 2)


@pytest.fixture(scope="module", autouse=True)
def _shrunk():
    with pytest.MonkeyPatch.context() as patch:
        shrink_what_no_option_reaches(patch)
        yield


@pytest.fixture(scope="module")
def clips(unseen_digits):
    return unseen_digits[:100]


@pytest.fixture(scope="module")
def command(digit_corpus, clips, write_manifest):
    manifest = write_manifest(clips)

    def make(run, *more, corpus=manifest):
        lexicon = digit_corpus / "lexicon.txt"
        return ["train", corpus, "--lexicon", lexicon, "-o", run, *SMALL, *more]

    return make


@pytest.fixture(scope="module")
def trained(command, tmp_path_factory):
    """The whole default recipe, with one worker, and with another hash seed than the tests'."""
    run = tmp_path_factory.mktemp("train") / "run"
    subprocess.run([sys.executable, __file__, *map(str, command(run, "--workers", 1))], check=True)
    return run


@pytest.fixture
def copy(trained, tmp_path):
    return shutil.copytree(trained, tmp_path / "run")


def weights(run):
    opened = Run.open(run)
    return opened.acoustics.content, opened.settings, opened.language


@contextmanager
def background(*arguments):
    process = subprocess.Popen(
        [sys.executable, "-m", "phonecat", *map(str, arguments)], stderr=subprocess.PIPE, text=True
    )
    with process:
        try:
            yield process
        finally:
            process.kill()


def wait_for_line(process, start):
    assert any(line.startswith(start) for line in process.stderr), f"no line began with {start}"


def done_again(output):
    stages = [line for line in output.splitlines() if line[24:].strip().split(" ")[1:2] == ["s"]]
    return {line[:24].strip() for line in stages} - {"checking the corpus", "features"}


def test_every_stage_raises_its_objective(trained):
    history = Run.open(trained).history
    assert {"monophones", "triphones", "LDA+MLLT", "MMI", "all the speech"} <= history.keys()
    for values in history.values():
        assert len(values) == 1 or values[-1] > values[0]


def test_workers_and_row_order_change_no_byte(
    cli, command, clips, write_manifest, trained, tmp_path
):
    cli(*command(tmp_path / "run", "--workers", 3, corpus=write_manifest(clips[::-1])))
    assert weights(tmp_path / "run") == weights(trained)


def test_a_kill_and_a_full_disk_lose_nothing(cli, command, copy, tmp_path):
    """A network that is stopped has a test of its own."""
    run = tmp_path / "stopped"
    train = command(run, "--without", "network")
    cli(*command(copy, "--without", "network"))

    def fill_the_disk():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    assert "Free some space" in cli(*train, status=2, preexec_fn=fill_the_disk).stderr
    with background(*train) as trainer:
        wait_for_line(trainer, "triphones")
    with pytest.raises(ModelError, match="not a finished run"):
        Run.open(run)
    assert not {"monophones", "triphones"} & done_again(cli(*train).stderr)
    assert weights(run) == weights(copy)
    assert not list(run.rglob("*.partial"))


def test_a_cluster_gives_the_same_bytes_though_a_worker_dies(cli, command, trained, tmp_path):
    from distributed import SchedulerPlugin

    killed = []

    class Killer(SchedulerPlugin):
        """Of a worker that has just been given a task, with training under way and both busy."""

        def transition(self, key, start, finish, *args, **kwargs):
            busy = all(worker.processing for worker in scheduler.workers.values())
            if finish == "processing" and busy and scheduler.n_tasks > 20 and not killed:
                killed.append(scheduler.tasks[key].processing_on.name)
                os.kill(killed[0], signal.SIGKILL)

    with cluster_of_two(tmp_path) as scheduler:
        scheduler.add_plugin(Killer())
        cli(*command(tmp_path / "run", "--scheduler", scheduler.address))
        assert killed, "the two workers were never busy together"
        assert len(scheduler.workers) == 1
    assert weights(tmp_path / "run") == weights(trained)


def test_a_change_redoes_only_what_it_reaches(cli, command, copy, clips, write_manifest):
    assert not done_again(cli(*command(copy)).stderr)
    later = done_again(cli(*command(copy, "--mmi-iterations", 2)).stderr)
    assert later == {"MMI", "search settings"}

    before = set(copy.glob("stages/cepstra-*"))
    retyped = [clips[0]._replace(text=clips[1].text), *clips[1:]]
    cli(*command(copy, "--model", "gmm", corpus=write_manifest(retyped)))
    assert set(copy.glob("stages/cepstra-*")) == before
    assert Run.open(copy).description["kind"] == "gmm"


def test_a_second_trainer_and_a_foreign_folder_are_refused(cli, command, tmp_path):
    with open_job(tmp_path / "run", workers=1):
        assert "Another trainer" in cli(*command(tmp_path / "run"), status=2, process=True).stderr
    assert "not a run folder" in cli(*command(tmp_path), status=2).stderr


def test_an_utterance_that_cannot_align_is_named(cli, command, clips, write_manifest, tmp_path):
    # Its 15 states fit into 0.16 s, but not into the 14 whole frames there.
    soundfile.write(tmp_path / "short.wav", clips[0].samples()[1600:2880], 8000)
    short = clips[0]._replace(path=tmp_path / "short.wav", text="શૂન્ય")
    corpus = write_manifest([*clips[:30], short])
    output = cli(*command(tmp_path / "run", "--quick", "--model", "gmm", corpus=corpus)).stderr
    assert "corpus.tsv:32: skipped short.wav" in output


@pytest.mark.parametrize("model", ["gmm", "sgmm", "phonecat"])
def test_ten_words_are_enough_to_finish(cli, clips, write_manifest, tmp_path, model):
    cli("train", write_manifest(clips[:10]), "-o", tmp_path / "run", "--quick", "--model", model)
    assert Run.open(tmp_path / "run").description["kind"] == model


def test_too_little_speech_is_refused(cli, clips, write_manifest, tmp_path):
    refused = cli("train", write_manifest(clips[:2]), "-o", tmp_path / "run", status=2)
    assert "Record more" in refused.stderr.splitlines()[-1]


def test_phones_can_share_a_cluster(cli, command, copy, tmp_path):
    (tmp_path / "clusters.txt").write_text("t tth\nn nn\n")
    options = ("--model", "phonecat", "--phone-clusters", tmp_path / "clusters.txt")
    cli(
        *command(
            copy, *options, "--transform-classes", 2, "--without", "mmi", "--without", "network"
        )
    )
    clusters = Run.open(copy).system.subspace.clusters
    assert {"t tth", "n nn", "a"} <= set(clusters.names) and "t" not in clusters.names
    assert len(clusters.transforms) == 2

    (tmp_path / "clusters.txt").write_text("t zh\n")
    assert "zh" in cli(*command(copy, *options), status=2).stderr


def test_a_run_can_start_from_another(cli, command, digit_run, tmp_path):
    cli(*command(tmp_path / "run", "--quick", "--init-from", digit_run))
    ours, donor = (Run.open(run).system for run in (tmp_path / "run", digit_run))
    np.testing.assert_array_equal(ours.subspace.ubm.means, donor.subspace.ubm.means)
    np.testing.assert_array_equal(ours.features.transform, donor.features.transform)
    likeness = np.corrcoef(ours.subspace.projections.ravel(), donor.subspace.projections.ravel())
    assert 0.8 < likeness[0, 1] < 0.99999
    refused = cli(*command(tmp_path / "run", "--init-from", digit_run, "--model", "gmm"), status=2)
    assert "gmm" in refused.stderr


def test_tune_lists_its_trials_and_keeps_one(cli, copy, digit_run, tmp_path, monkeypatch, capsys):
    from phonecat_trainer.pipeline import size_search as tuning

    clock = iter(range(0, 10**6, 11))  # so the budget of a minute holds two more trials
    monkeypatch.setattr(tuning, "monotonic", lambda: next(clock))
    assert main(["tune", str(copy), "--minutes", "1"]) == 0
    output = capsys.readouterr()
    rows = [row.split() for row in output.out.splitlines()[1:]]
    assert len(rows) == 3 and len({row[2] for row in rows}) > 1
    (kept,) = (row for row in rows if row[-1] == "kept")
    assert int(kept[2]) == Run.open(copy).description["sizes"]["substates"]
    assert "monophones" not in done_again(output.err)

    quick = shutil.copytree(digit_run, tmp_path / "quick")
    assert "nothing to tune on" in cli("tune", quick, status=2).stderr


@pytest.mark.parametrize("damage", ["newer", "index", "cut", "flipped", "missing"])
def test_a_damaged_or_newer_run_is_refused_in_words(copy, damage):
    index, (result,) = copy / "run.json", copy.glob("result-*.npz")
    content = bytearray(result.read_bytes())
    if damage == "newer":
        index.write_text(json.dumps(json.loads(index.read_text()) | {"format": 99}))
    elif damage == "index":
        index.write_text("{")
    elif damage == "missing":
        result.unlink()
    else:
        with zipfile.ZipFile(result) as members:  # in an array, and not in a header's date
            largest = max(members.infolist(), key=lambda each: each.file_size)
        content[largest.header_offset + largest.file_size // 2] ^= 1
        result.write_bytes(content[: len(content) // 2] if damage == "cut" else content)
    with pytest.raises(ModelError, match="newer" if damage == "newer" else "damaged|missing"):
        Run.open(copy)


def test_a_run_opens_anywhere_without_its_stages(trained, copy):
    shutil.rmtree(copy / "stages")
    os.remove(copy / "phonecat.lock")
    assert weights(copy) == weights(trained)


if __name__ == "__main__":  # for `trained`
    shrink_what_no_option_reaches(pytest.MonkeyPatch())
    sys.exit(main(sys.argv[1:]))
