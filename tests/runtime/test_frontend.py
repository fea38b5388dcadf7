import kaldi_native_fbank as knf
import numpy as np
import pytest
from scipy.signal import lfilter

from phonecat_trainer.models.features import Analysis, Features


def speechlike(rate, seconds=1.5, seed=0):
    """Synthetic: coloured noise that swells and fades by 40 dB."""
    noise = np.random.default_rng(seed).normal(size=int(rate * seconds))
    swell = 10 ** (np.sin(np.arange(len(noise)) * 9 / rate) - 1)
    return (0.05 * swell * lfilter([1], [1, -1.2, 0.6], noise)).astype(np.float32)


def windows(rate=8000):
    return Features.plain(Analysis(rate, 23, 13, 20, rate / 2 - 200), 4, prior_frames=50).frontend()


def features_of(samples):
    frontend = windows()
    return frontend.features(frontend.cepstra(samples))


@pytest.mark.parametrize(
    ("rate", "bins", "cepstra"), [(8000, 23, 13), (16000, 40, 20), (44100, 30, 13)]
)
def test_cepstra_match_kaldi_native_fbank(rate, bins, cepstra):
    samples = speechlike(rate) + 0.01
    options = knf.MfccOptions()
    options.frame_opts.samp_freq, options.frame_opts.dither = rate, 0
    options.mel_opts.num_bins, options.mel_opts.high_freq = bins, -200
    options.num_ceps, options.use_energy = cepstra, False
    peer = knf.OnlineMfcc(options)
    peer.accept_waveform(rate, (samples * 32768).tolist())
    peer.input_finished()
    expected = np.array([peer.get_frame(t) for t in range(peer.num_frames_ready)])

    frontend = Features.plain(Analysis(rate, bins, cepstra, 20, rate / 2 - 200)).frontend()
    np.testing.assert_allclose(frontend.cepstra(samples), expected, atol=5e-3)


def test_a_frame_depends_on_nothing_past_its_window():
    samples = speechlike(8000)
    whole, cut = features_of(samples), features_of(samples[:6000])
    np.testing.assert_array_equal(cut[:-4], whole[: len(cut) - 4])


@pytest.mark.parametrize("gain", [0.003, 5])
def test_gain_and_offset_change_nothing(gain):
    samples = speechlike(8000)
    changed = features_of(gain * (samples + 0.02))
    np.testing.assert_allclose(changed, features_of(samples), atol=0.05)


def test_a_fixed_filter_fades_from_the_features():
    samples = speechlike(8000, seconds=6)
    filtered = lfilter([1, 0.8], [1], samples).astype(np.float32)
    gap = np.abs(features_of(filtered) - features_of(samples))[:, 4 * 13 + 1]
    assert gap[-100:].mean() < 0.4 * gap[:5].mean()


def test_digital_silence_is_not_heard():
    samples = speechlike(8000)
    padded = features_of(np.concatenate([np.zeros(16000, np.float32), samples]))
    assert not padded[:190].any()  # every frame reads as `rest`, which is zero here
    np.testing.assert_allclose(padded[260:], features_of(samples)[60:], atol=0.5)


@pytest.mark.parametrize("rate", [8000, 16000])
def test_pitch_follows_a_step_in_a_synthetic_voice(rate):
    hz = np.repeat([140.0, 175.0], rate)
    phase = 2 * np.pi * np.cumsum(hz) / rate
    voice = sum(np.sin(k * phase) / k for k in range(2, 9))  # no fundamental, as on the telephone
    noise = np.random.default_rng(0).normal(size=rate)
    frontend = Features.plain(Analysis(rate, 23, 15, 20, rate / 2 - 200, pitch=True)).frontend()
    pitch, voicing = frontend.cepstra(0.05 * np.concatenate([voice, noise]))[:, 13:].T / 30

    assert pitch[104] - pitch[95] == pytest.approx(np.log(175 / 140), abs=0.03)
    assert voicing[10:90].min() > 0.9 and voicing[210:].max() < 0.5
    assert np.abs(pitch[210:]).mean() < 0.02


def test_deltas_are_the_usual_regressions():
    plain = Features.plain(Analysis(8000, 23, 13, 20, 3800), 4, prior_frames=1e9)
    cepstra = plain.frontend().cepstra(speechlike(8000))

    def slope(values):
        return (values[3:-1] - values[1:-3] + 2 * (values[4:] - values[:-4])) / 10

    features = plain.with_deltas().frontend().features(cepstra)
    np.testing.assert_allclose(features[2:-2, 13:26], slope(cepstra), atol=2e-3)
    np.testing.assert_allclose(features[4:-4, 26:39], slope(slope(cepstra)), atol=2e-3)
