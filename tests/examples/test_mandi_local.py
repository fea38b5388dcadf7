"""The Mandi example's microphone and speaker, with stand-ins for the devices."""

import io

import numpy as np

from mandi.local import Handset


def tone(hz, rate):
    return (0.5 * np.sin(2 * np.pi * hz * np.arange(2 * rate) / rate)).astype(np.float32)


def pitch(samples, rate):
    return np.abs(np.fft.rfft(samples, rate)).argmax()


class Microphone(list):
    sample_rate = 44_100


class Speaker(list):
    samplerate, latency = 48_000.0, 0.1
    write = list.append


def test_each_device_keeps_its_own_rate_and_typed_digits_are_keys(monkeypatch):
    speaker = Speaker()
    handset = Handset(Microphone(np.split(tone(440, 44_100), 40)), speaker)
    frames = np.split((tone(1000, 8000) * 32767).astype("<i2"), 100)[:60]
    heard = np.frombuffer(b"".join(handset.exchange(frame.tobytes()) for frame in frames), "<i2")
    assert len(heard) == 60 * 160 and pitch(heard, 8000) == 440
    assert pitch(np.concatenate(speaker), 48_000) == 1000
    monkeypatch.setattr("sys.stdin", io.StringIO("1 2x\n3\n"))
    handset.read_keys()
    assert list(handset.keys) == ["1", "2", "3"]
