"""Each `--tying` from speech to recognised words."""

import re

import numpy as np
import pytest
from shrinking import shrink_what_no_option_reaches

import phonecat
from phonecat.cli import main
from phonecat.language.phones import Tying
from phonecat_trainer.models.tree import state_roots
from phonecat_trainer.run import Run

pytestmark = pytest.mark.slow

# With speech held out, so that the last pass over all of it runs too.
SMALL = ("--without", "mmi", "--copies", 1, "--gmm-states", 90)
SUBSPACE = ("--ubm-gaussians", 12, "--states", 90, "--substates", 90)


@pytest.fixture(scope="module")
def clips(unseen_digits):
    return unseen_digits[:80]


@pytest.fixture(scope="module")
def train(digit_corpus, clips, write_manifest, tmp_path_factory):
    """In one run folder, so that the stages before the tying are done once."""
    manifest, folder = write_manifest(clips), tmp_path_factory.mktemp("tying") / "run"

    def run(*options, status=0):
        lexicon = ("--lexicon", digit_corpus / "lexicon.txt")
        arguments = ("train", manifest, *lexicon, "-o", folder, *SMALL, "--workers", 1, *options)
        assert main([*map(str, arguments)]) == status
        return folder

    return run


def gmm(tying):
    return ("--model", "gmm", "--tying", tying)


@pytest.mark.parametrize(
    "options",
    [
        gmm("none"),
        gmm("interpolate"),
        gmm("transforms"),
        gmm("vectors"),
        ("--model", "sgmm", "--tying", "vectors", *SUBSPACE, "--without", "network"),
        ("--model", "phonecat", "--tying", "vectors", *SUBSPACE, "--epochs", 2),
    ],
    ids=lambda options: "".join(map(str, options[:4])),
)
def test_it_trains_exports_and_decodes_in_both_engines(
    train, options, digit_corpus, clips, tmp_path, monkeypatch
):
    shrink_what_no_option_reaches(monkeypatch)
    folder, phrases = train(*options), digit_corpus / "phrases.txt"
    assert main(["export", str(folder), "-o", str(tmp_path / "m"), "--phrases", str(phrases)]) == 0
    heard = [
        [model.transcribe(clip.path).text for clip in clips[:20]]
        for model in (phonecat.Model(tmp_path / "m", engine=name) for name in ("native", "onnx"))
    ]
    assert heard[0] == heard[1]
    assert sum(text == clip.text for text, clip in zip(heard[0], clips, strict=False)) >= 16

    tying = Run.open(folder).tying
    assert len(np.unique(tying.states)) == tying.state_count
    monophones = Tying.monophone(tying.phones).state_count
    assert (tying.state_count > monophones) == ("none" not in options)


@pytest.mark.parametrize("tying", ["interpolate", "transforms"])
def test_derived_triphones_keep_the_monophones_shapes_to_the_end(train, tying):
    run = Run.open(train(*gmm(tying)))
    mixtures = np.split(run.system.gmm.variances, run.system.gmm.bounds[1:-1])
    means = np.split(run.system.gmm.means, run.system.gmm.bounds[1:-1])
    first, moved = {}, 0
    for state, root in enumerate(map(tuple, state_roots(run.tying))):
        sibling = first.setdefault(root, state)
        np.testing.assert_array_equal(mixtures[state], mixtures[sibling])
        moved += not np.allclose(means[state], means[sibling])
    assert moved >= min(11, len(means) - len(first)) > 5  # synthetic voices give just ten siblings
    monophones, derived = list(run.history.values())[-3:-1]
    assert derived[-1] > monophones[-1]


def test_the_table_tells_what_a_threshold_gives(train, capfd):
    train(*gmm("transforms"))
    rows = re.findall(r"^ +([\d.e+-]+) +(\d+) +(\d+)$", capfd.readouterr().err, re.MULTILINE)
    clusters = [int(row[1]) for row in rows]
    assert clusters == sorted(clusters) and len(set(clusters)) > 3
    threshold, _, states = rows[2]
    run = Run.open(train(*gmm("transforms"), "--divergence", threshold))
    assert run.tying.state_count == int(states)


@pytest.mark.parametrize(
    ("tying", "stages"), [("vectors", ("tie_by", "adapt_from")), ("transforms", ("transform_",))]
)
def test_the_number_of_workers_changes_nothing(train, tying, stages):
    folder = train(*gmm(tying))
    alone = Run.open(folder).acoustics.content
    for stage in stages:
        done = list((folder / "stages").glob(f"{stage}*"))
        assert done
        for path in done:
            path.unlink()
    assert Run.open(train(*gmm(tying), "--workers", 3)).acoustics.content == alone


@pytest.mark.parametrize(
    ("options", "cure"),
    [(("--tying", "transforms"), "--model gmm"), (("--divergence", 5), "--tying transforms")],
)
def test_options_that_do_not_go_together_name_the_cure(train, capfd, options, cure):
    train(*options, status=2)
    assert cure in capfd.readouterr().err
