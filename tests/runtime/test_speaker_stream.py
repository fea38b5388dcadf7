"""What a C stream does to its features for a profile or for clusters, against plain float64."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp, softmax
from scipy.stats import multivariate_normal, norm
from toy_language import say, toy_acoustics, write_model

from phonecat.adaptation.profile import pack_profile
from phonecat.core import ffi, lib
from phonecat.core.acoustics import Acoustics
from phonecat.core.stream import Handle, Stream, load
from phonecat.errors import ModelError
from phonecat_trainer.models.gmm import Gmm
from phonecat_trainer.models.speaker_clusters import SpeakerClusters, region_posteriors

AUDIO = say("0.3 abc cad 0.2 dba 0.2")
_SCALES = toy_acoustics().arrays["frontend.transform.scales"] / 16  # to about 1, like real features
GENERAL = Acoustics(toy_acoustics().arrays | {"frontend.transform.scales": _SCALES})
PLAIN = GENERAL.features(GENERAL.cepstra(AUDIO)).astype(float)
WIDTH, COUNT, REGIONS = PLAIN.shape[1], 5, 11


def random_clusters(single=False, merged=3, weighting="ratio"):
    rng, spread = np.random.default_rng(0), PLAIN.std(axis=0)
    centres = PLAIN[rng.choice(len(PLAIN), REGIONS, replace=False)]
    variances = spread**2 * rng.uniform(0.5, 1, centres.shape)
    regions = Gmm(np.array([0, REGIONS]), rng.dirichlet([9] * REGIONS), centres, variances)
    means, covariances = centres + rng.normal(0, 0.03, (COUNT, *centres.shape)) * spread, None
    if single:
        means = PLAIN.mean(axis=0) + rng.normal(0, 0.02, (COUNT, WIDTH)) * spread
        covariances = np.cov(PLAIN.T) * rng.uniform(0.97, 1.03, (COUNT, 1, 1)) + np.diag(spread**2)
    return SpeakerClusters(
        regions,
        speech=(centres[:, 0] > np.quantile(centres[:, 0], 0.3)).astype(float),
        transforms=np.eye(WIDTH, WIDTH + 1) + rng.normal(0, 0.1, (COUNT, WIDTH, WIDTH + 1)),
        shifts=rng.normal(size=(COUNT, REGIONS, WIDTH)),
        means=means,
        covariances=covariances,
        merged=merged,
        weighting=weighting,
        doubt=20.0,
    )


def merging_weights(clusters, totals):
    """Xiang et al., eq. 1 and 2."""
    order = np.argsort(-totals, kind="stable")
    top, weights = order[: clusters.merged], np.zeros(len(totals))
    weights[top] = softmax(totals[top]) if clusters.weighting == "posterior" else 1
    if clusters.weighting == "ratio" and totals.any():
        weights[top] = totals[top] - totals[order[min(clusters.merged, len(totals) - 1)]]
    return weights / weights.sum()


def reference_features(clusters, features, fixed=None):
    regions, totals, heard, adapted = clusters.regions, np.zeros(COUNT), 0, []
    for frame, x in enumerate(features):
        densities = [
            np.log(regions.weights) + norm.logpdf(x, means, regions.variances**0.5).sum(axis=-1)
            for means in (regions.means, *clusters.means)
        ]
        near = np.argsort(-densities[0])[:5]
        posteriors = softmax(densities[0][near])
        if posteriors @ clusters.speech[near] >= 0.5:
            scores = logsumexp(np.array(densities)[1:, near], axis=1)
            if clusters.covariances is not None:
                pairs = zip(clusters.means, clusters.covariances, strict=True)
                scores = [multivariate_normal.logpdf(x, *pair) for pair in pairs]
            totals, heard = 0.9995 * totals + scores, 0.9995 * heard + 1
        if frame % 8 == 0:
            weights = merging_weights(clusters, totals) * heard / (heard + clusters.doubt)
        own = clusters.transforms @ np.append(x, 1) + posteriors @ clusters.shifts[:, near]
        adapted.append(x + weights @ (own - x) if fixed is None else own[fixed])
    return np.array(adapted)


class Tap:
    """A stream of the other engine, which is how features can be seen."""

    def __init__(self, folder, arrays=None):
        self.acoustics = Acoustics(GENERAL.arrays | (arrays or {}))
        pointer = load("pc_model", lib.pc_model_open, bytes(write_model(folder, self.acoustics)))
        self.stream = Stream(Handle(pointer, lib.pc_model_free), self._score, 0)
        self.pointer = self.stream._pointer

    def _score(self, features, scores):
        self.seen.append(features.copy())
        scores[:] = self.acoustics.score(features)

    def features(self, block=10**6):
        self.seen = []
        for start in range(0, len(AUDIO), block):
            self.stream.accept(AUDIO[start : start + block])
        self.stream.finish()
        return np.vstack(self.seen)


@pytest.mark.parametrize(
    "choices",
    [
        (False, 3, "ratio"),
        (False, COUNT, "ratio"),
        (False, 2, "equal"),
        (False, 1, "equal"),
        (True, 3, "posterior"),
        (True, 2, "ratio"),
    ],
)
def test_clusters_are_selected_and_merged_as_in_the_paper(tmp_path, choices):
    clusters = random_clusters(*choices)
    expected = reference_features(clusters, PLAIN)
    assert np.abs(expected - PLAIN).mean() > 0.2
    assert Tap(tmp_path, clusters.arrays()).features() == pytest.approx(expected, abs=0.02)


def test_the_choice_lasts_through_a_call_and_no_longer(tmp_path):
    clusters = random_clusters()
    tap = Tap(tmp_path, clusters.arrays())
    first, second = tap.features(), tap.features()
    expected = reference_features(clusters, np.vstack([PLAIN, PLAIN]))[len(PLAIN) :]
    assert second == pytest.approx(expected, abs=0.02)
    assert np.abs(second - first).max() > 0.5
    tap.stream.reset()
    assert np.array_equal(tap.features(block=37), first)


def test_an_oracle_can_fix_the_cluster(tmp_path):
    clusters = random_clusters()
    tap = Tap(tmp_path, clusters.arrays())
    assert not lib.pc_stream_fix_cluster(tap.pointer, COUNT)
    assert lib.pc_stream_fix_cluster(tap.pointer, 3)
    assert tap.features() == pytest.approx(reference_features(clusters, PLAIN, 3), abs=0.01)


def test_the_trainer_sees_the_regions_that_the_stream_does(tmp_path):
    clusters = random_clusters()
    clusters = replace(clusters, transforms=np.tile(np.eye(WIDTH, WIDTH + 1), (COUNT, 1, 1)))
    tap = Tap(tmp_path, clusters.arrays())
    lib.pc_stream_fix_cluster(tap.pointer, 0)
    shifts = region_posteriors(clusters.regions, PLAIN.astype(np.float32)) @ clusters.shifts[0]
    assert tap.features() - PLAIN == pytest.approx(shifts, abs=0.01)


@pytest.mark.parametrize(
    "damage",
    [
        {"clusters.count": np.float32(COUNT + 1)},
        {"clusters.merged": np.float32(COUNT + 1)},
        {"clusters.weighting": np.float32(3)},
        {"clusters.speech": np.full(REGIONS, np.nan, np.float32)},
        {"clusters.changes.values": np.zeros((COUNT, 8), np.int16)},
    ],
)
def test_damaged_clusters_are_refused(tmp_path, damage):
    with pytest.raises(ModelError, match=r"acoustics\.pack cannot be used"):
        Tap(tmp_path, random_clusters().arrays() | damage)


def test_a_profile_overrides_the_clusters_until_it_is_removed(tmp_path):
    clusters = random_clusters()
    tap, message = Tap(tmp_path / "model", clusters.arrays()), ffi.new("pc_message *")
    selected, transform, path = tap.features(), clusters.transforms[1], tmp_path / "profile"
    pack_profile(tap.acoustics.content, transform, 60).save(path)
    assert lib.pc_stream_load_profile(tap.pointer, bytes(path), message) == lib.PC_OK

    for content, status, words in [
        (path.read_bytes()[:-1], lib.PC_ERROR_DAMAGED, b"cut short"),
        (pack_profile(bytes(32), transform, 60)._content, lib.PC_ERROR_WRONG_MODEL, b"another"),
        (None, lib.PC_ERROR_FILE, b"phonecat adapt"),
    ]:
        path.write_bytes(content) if content else path.unlink()
        assert lib.pc_stream_load_profile(tap.pointer, bytes(path), message) == status
        assert words in ffi.string(message.text) and bytes(path) in ffi.string(message.text)

    tap.stream.reset()
    assert tap.features() == pytest.approx(PLAIN @ transform[:, :-1].T + transform[:, -1], abs=1e-3)
    tap.stream.set_profile(None)
    assert np.array_equal(tap.features(), selected)


def test_with_neither_the_features_are_untouched(tmp_path):
    assert np.array_equal(Tap(tmp_path).features(), PLAIN)
