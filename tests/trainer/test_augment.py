import numpy as np
import pytest
from scipy.signal import welch

from phonecat_trainer.data.augment import Alteration, Surroundings, alter, telephone

RATE = 16000
TIMES = np.arange(2 * RATE) / RATE
BURST = (0.3 * np.sin(2 * np.pi * 1000 * TIMES) * (np.abs(TIMES - 1) < 0.4)).astype(np.float32)


def altered(seed=0, **changes):
    return alter(
        BURST,
        RATE,
        Alteration(**changes),
        np.random.default_rng(seed),
        Surroundings([TIMES % 0.01], RATE, seed),
    )


def test_speed_changes_pace_and_pitch_together():
    result = altered(speeds=(1.1, 1.1))
    hz, power = welch(result.samples, RATE, nperseg=1600)
    assert hz[power.argmax()] == 1100
    assert len(result.samples) == pytest.approx(len(BURST) / 1.1, abs=1)


def test_a_trimmed_copy_says_where_it_starts():
    result = altered(trim=1)
    assert result.start == pytest.approx(0.6, abs=0.02)
    assert len(result.samples) / RATE == pytest.approx(0.8, abs=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_noise_comes_at_the_asked_ratio(seed):
    white = np.random.default_rng(0).normal(size=8 * RATE)
    around = Surroundings([BURST], RATE, seed)
    around.noise = lambda count, _: white[:count]
    noisy = Alteration(noise=1, snr_db=(20, 20))
    samples = alter(BURST, RATE, noisy, np.random.default_rng(seed), around).samples
    ratio = samples[np.abs(TIMES - 1) < 0.3].var() / samples[np.abs(TIMES - 1) > 0.5].var()
    assert 10 * np.log10(ratio) == pytest.approx(20, abs=0.5)


@pytest.mark.parametrize("seed", range(4))
def test_the_telephone_keeps_only_its_band(seed):
    rng = np.random.default_rng(seed)
    noise = rng.normal(0, 0.1, 2 * RATE).astype(np.float32)
    heard = telephone(noise, RATE, rng)
    hz, power = welch(heard, RATE)
    band = power[(hz > 500) & (hz < 3000)].mean()
    assert len(heard) == len(noise)
    assert band == pytest.approx(welch(noise, RATE)[1].mean(), rel=0.5)
    assert power[hz > 4200].mean() < 1e-4 * band


def test_any_recording_survives_every_change():
    everything = Alteration(
        (0.9, 1.1),
        microphone=1,
        room=1,
        noise=1,
        telephone=1,
        trim=1,
        padding=1,
        talker=1,
        clipping=1,
        gate=1,
    )
    for samples in (BURST, BURST[16000:16500], np.zeros(8000, np.float32)):
        result = alter(
            samples, RATE, everything, np.random.default_rng(0), Surroundings([samples], RATE, 0)
        )
        assert len(result.samples) and np.abs(result.samples).max() <= 1.2


@pytest.mark.parametrize("seed", range(3))
def test_a_padded_copy_says_where_the_original_lies(seed):
    result = altered(seed, noise=1, padding=1, snr_db=(50, 50), speeds=(1.1, 1.1))
    onset = np.argmax(np.abs(result.samples) > 0.5 * np.abs(result.samples).max()) / RATE
    assert result.start < 0
    assert result.start + result.speed * onset == pytest.approx(0.6, abs=0.005)
