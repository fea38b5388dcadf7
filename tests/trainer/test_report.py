"""`phonecat report` on a trained run, read as a browser reads it."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from reference import random_system
from scipy.special import softmax

from phonecat.cli import main
from phonecat_trainer.models.tree import state_roots
from phonecat_trainer.report.charts import principal_plane
from phonecat_trainer.report.model_facts import Usage
from phonecat_trainer.run import Run

MARKUP = "</script><i>&amp;"
RENAMED = {"aa": "આ", "k": "क", "n": "ந", "s": MARKUP}


def phonecat(*arguments):
    return main([*map(str, arguments), "--workers", "1"])


@pytest.fixture(scope="module")
def clips(unseen_digits):
    return [clip._replace(speaker=f"<i>{clip.speaker}") for clip in unseen_digits[:130]]


@pytest.fixture(scope="module")
def train(digit_corpus, clips, write_manifest, tmp_path_factory):
    folder, manifest = tmp_path_factory.mktemp("report"), write_manifest(clips)
    entries = (digit_corpus / "lexicon.txt").read_text(encoding="utf-8").splitlines()
    renamed = (" ".join(RENAMED.get(part, part) for part in line.split()) for line in entries)
    (folder / "lexicon.txt").write_text("\n".join(renamed), encoding="utf-8")

    def run(output, *options):
        sizes = ("--quick", "--ubm-gaussians", 12, "--lexicon", folder / "lexicon.txt")
        assert phonecat("train", manifest, *sizes, "-o", output, *options) == 0
        return output

    return run


@pytest.fixture(scope="module")
def run(train, tmp_path_factory):
    return train(tmp_path_factory.mktemp("report") / "<i>અંક", "--model", "phonecat")


@pytest.fixture(scope="module")
def browser(program):
    from playwright.sync_api import sync_playwright

    chromium = program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture(scope="module")
def page(browser, run, clips, write_manifest):
    """Of the corpus with one transcript changed, and one too long for its recording."""
    wrong = [
        clips[0]._replace(text=clips[3].text),
        clips[1]._replace(text=" ".join([clips[0].text] * 30)),
    ]
    assert phonecat("report", run, write_manifest(wrong + clips[2:])) == 0
    page = browser.new_page()
    page.requested, page.problems = [], []
    page.on("request", lambda request: page.requested.append(request.url))
    page.on("console", lambda message: page.problems.append(message.text))
    page.on("pageerror", lambda error: page.problems.append(error))
    page.goto((run / "report.html").as_uri())
    return page


def test_the_page_stands_alone_and_keeps_text_as_text(page):
    assert len(page.requested) == 1 and not page.problems
    assert page.locator("i").count() == 0
    assert page.inner_text("h1") == "<i>અંક"
    for place in ("#bars bdi", "#classes svg text", "#phones td bdi"):
        assert set(RENAMED.values()) <= set(page.locator(place).all_text_contents())
    tips = page.locator("#speakers circle title").all_text_contents()
    assert len(tips) >= 6 and all(tip.startswith("<i>") for tip in tips)


def test_the_figures_are_the_runs(page, run):
    trained = Run.open(run)
    assert f"{sum(trained.description['parameters'].values()):,}" in page.inner_text("#sizes")
    dots = [each.locator("circle").count() for each in page.locator("#likelihood figure").all()]
    assert dots == [len(values) for values in trained.history.values()]

    model, phones = trained.system.subspace, state_roots(trained.tying)[:, 0]
    vectors = [
        np.average(model.vectors[start:end], axis=0, weights=model.substate_weights[start:end])
        for start, end in zip(model.bounds, model.bounds[1:], strict=False)
    ]
    share = (np.argmax(vectors, axis=1) == phones)[phones > 0].mean()
    assert page.inner_text("#centre-share") == f"{share:.1%}"
    page.select_option("#phone", label="क")
    assert page.inner_text("#bars .own bdi") == "क"
    shown = [float(text) for text in page.locator("#bars small").all_text_contents()]
    own = np.array(vectors)[phones == trained.tying.phones.index("क")]
    assert np.abs(own - shown).max(axis=1).min() < 0.01
    widths = [bar.bounding_box()["width"] for bar in page.locator("#bars .bar").all()]
    assert np.corrcoef(widths, np.abs(shown))[0, 1] > 0.99


def test_wrong_transcripts_come_first(page, clips):
    first, second = page.locator("#worst tbody tr").all_inner_texts()[:2]
    assert "unaligned" in first and clips[1].path.name in first
    assert clips[0].path.name in second
    assert page.locator("#worst mark").first.inner_text() == clips[3].text


def test_scarce_phones_are_those_said_least(page, run):
    trained = Run.open(run)
    said = [p for words in trained.transcripts for w in words for p in trained.lexicon[w][0].phones]
    rows = page.locator("#phones > .scrolls tbody tr").all_inner_texts()
    listed = {row.split()[0]: int(row.split()[1]) for row in rows}
    assert listed == {phone: said.count(phone) for phone in said if said.count(phone) < 50}
    assert 0 < len(listed) < len(set(said))
    assert Usage.of(trained).state_uses.sum() == 3 * len(said)


def test_a_run_whose_corpus_is_gone_still_has_a_page(run, tmp_path, capfd):
    trained = Run.open(run)
    replace(trained, sources=replace(trained.sources, corpus="/gone/a.tsv")).save(tmp_path)
    assert phonecat("report", tmp_path) == 0
    assert "/gone/a.tsv" in capfd.readouterr().err
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert text.count("This needs the recordings") == 2 and "principal components" in text
    assert phonecat("report", tmp_path, tmp_path / "mistyped.tsv") == 2


@pytest.mark.parametrize("model", ["gmm", "sgmm"])
def test_the_other_models_have_pages(train, run, clips, write_manifest, model, tmp_path):
    folder = train(shutil.copytree(run, tmp_path / "run"), "--model", model)
    nameless = write_manifest([clip._replace(speaker="") for clip in clips[:20]])
    assert phonecat("report", folder, nameless, "-o", tmp_path / "page.html") == 0
    text = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert ('id="bars"' in text) == (model == "sgmm")
    assert "principal components" in text and "at least two speakers" in text
    assert not re.search(r"\bnan\b", text)


def test_a_mistaken_output_overwrites_nothing(run, capfd):
    assert phonecat("report", run, "-o", run / "run.json") == 2
    assert ".html" in capfd.readouterr().err
    Run.open(run)


def test_the_plane_is_that_of_the_singular_vectors():
    vectors = np.random.default_rng(1).normal(size=(50, 6)) * np.arange(1, 7) + 3
    left, values, _ = np.linalg.svd(vectors - vectors.mean(axis=0), full_matrices=False)
    points, share = principal_plane(vectors)
    np.testing.assert_allclose(np.abs(points), np.abs(left * values)[:, :2], atol=1e-9)
    assert share == pytest.approx((values[:2] ** 2).sum() / (values**2).sum())


def test_a_states_mean_is_that_of_its_gaussians():
    system = random_system("sgmm")
    model, expected = system.subspace, 0
    for unit in range(*model.bounds[2:4]):
        weights = softmax(model.weight_projections @ model.vectors[unit])
        expected += (
            model.substate_weights[unit] * weights @ (model.projections @ model.vectors[unit])
        )
    np.testing.assert_allclose(system.densities.state_means()[2], expected)
