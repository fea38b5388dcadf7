import os
import subprocess
import sys

import numpy as np
import pytest
import soundfile
import soxr

from phonecat.audio import read_audio, stream_audio
from phonecat.audio.levels import is_narrowband, measure_levels
from phonecat.audio.pipes import decode_samples
from phonecat.errors import AudioError

RATE = 16000
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def ffmpeg(program):
    return program("ffmpeg")


def warble(seconds, rate=RATE):
    """A tone that never repeats itself, so a shift in time shows."""
    time = np.arange(round(seconds * rate)) / rate
    tone = np.sin(2 * np.pi * (200 * time + 20 * time**2)) * (0.3 + 0.2 * np.sin(9 * time))
    return (np.rint(tone * 32768) / 32768).astype(np.float32)


SOUND = warble(10)  # longer than one block


def decibels_over_error(samples, reference=SOUND):
    assert 0 <= len(samples) - len(reference) < 0.1 * RATE
    error = samples[: len(reference)] - reference
    return 10 * np.log10(np.sum(reference**2) / (np.sum(error**2) + 1e-12))


def saved(path, samples=SOUND, rate=RATE, **options):
    soundfile.write(path, samples, rate, **options)
    return path


def converted(folder, name, *options, samples=SOUND):
    source = saved(folder / "source.wav", samples)
    subprocess.run(["ffmpeg", "-v", "error", "-i", source, *options, folder / name], check=True)
    return folder / name


def piped(monkeypatch, path, **options):
    with open(path) as file:
        monkeypatch.setattr(sys, "stdin", file)
        return read_audio("-", **options)


@pytest.mark.parametrize(
    ("kind", "subtype", "least"),
    [
        *(("WAV", subtype, 90) for subtype in ("PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")),
        *(("WAV", subtype, 30) for subtype in ("PCM_U8", "ULAW", "ALAW")),
        ("WAV", "GSM610", 10),
        ("WAVEX", "PCM_24", 90),
        ("FLAC", "PCM_16", 90),
        ("NIST", "PCM_16", 90),
        ("NIST", "ULAW", 30),
        ("OGG", "VORBIS", 20),
        ("OGG", "OPUS", 20),
        ("MP3", "MPEG_LAYER_III", 20),
    ],
)
def test_formats_whole_in_part_and_piped(tmp_path, monkeypatch, kind, subtype, least):
    path = saved(tmp_path / "misnamed.dat", format=kind, subtype=subtype)
    whole = read_audio(path)
    assert (whole.sample_rate, whole.samples.dtype) == (RATE, np.float32)
    assert decibels_over_error(whole.samples) > least
    part = read_audio(path, start=7.5, end=9).samples
    assert decibels_over_error(part, SOUND[120_000:144_000]) > least
    assert np.array_equal(piped(monkeypatch, path, raw_rate=8000).samples, whole.samples)


@pytest.mark.parametrize("length", [0, 4096, 0x7FFFFFFF, 0xFFFFFFFF])
def test_a_streaming_header_with_the_wrong_length(tmp_path, monkeypatch, length):
    content = bytearray(saved(tmp_path / "a.wav").read_bytes())
    content[4:8] = content[40:44] = length.to_bytes(4, "little")
    (tmp_path / "a.wav").write_bytes(content)
    assert np.array_equal(read_audio(tmp_path / "a.wav").samples, SOUND)
    assert np.array_equal(piped(monkeypatch, tmp_path / "a.wav").samples, SOUND)


def test_tags_after_the_audio_are_not_audio(tmp_path, monkeypatch):
    with saved(tmp_path / "a.wav").open("ab") as file:
        file.write(b"LIST\x10\0\0\0INFOINAM\4\0\0\0abc\0")
    assert np.array_equal(read_audio(tmp_path / "a.wav").samples, SOUND)
    assert np.array_equal(piped(monkeypatch, tmp_path / "a.wav").samples, SOUND)


@pytest.mark.parametrize("name", ["a.ogg", "a.mp3"])
def test_files_joined_end_to_end_are_read_to_the_end(tmp_path, name):
    path = saved(tmp_path / name, SOUND[: 2 * RATE])
    path.write_bytes(path.read_bytes() * 3)
    assert 6 <= len(read_audio(path).samples) / RATE < 6.5


@pytest.mark.usefixtures("ffmpeg")
def test_mp3_with_a_varying_bit_rate_and_no_index(tmp_path):
    noise_first = np.concatenate([np.random.default_rng(0).normal(0, 0.2, RATE), SOUND])
    path = converted(tmp_path, "a.mp3", "-q:a", "5", "-write_xing", "0", samples=noise_first)
    assert 11 <= len(read_audio(path).samples) / RATE < 11.2


@pytest.mark.usefixtures("ffmpeg")
@pytest.mark.parametrize("name", ["a.m4a", "a.webm"])
def test_through_ffmpeg(tmp_path, monkeypatch, name):
    path = converted(tmp_path, name)
    assert decibels_over_error(read_audio(path, RATE).samples) > 15
    part = read_audio(path, RATE, start=7.5, end=9).samples
    lag = np.correlate(SOUND[119_000:145_000], part).argmax() - 1000
    assert len(part) == 24_000 and abs(lag) < 0.01 * RATE
    monkeypatch.setenv("PATH", "")
    with pytest.raises(AudioError, match="need ffmpeg, which is not installed"):
        read_audio(path)


@pytest.mark.usefixtures("ffmpeg")
def test_piped_aac_is_not_taken_for_raw_samples(tmp_path, monkeypatch):
    path = converted(tmp_path, "a.aac")
    assert np.array_equal(piped(monkeypatch, path, raw_rate=RATE).samples, read_audio(path).samples)


@pytest.mark.usefixtures("ffmpeg")
def test_amr(tmp_path):
    frame = b"\x3c" + bytes(range(31))  # 20 ms at 12.2 kbit/s
    (tmp_path / "a.amr").write_bytes(b"#!AMR\n" + 50 * frame)
    audio = read_audio(tmp_path / "a.amr")
    assert (audio.sample_rate, len(audio.samples)) == (8000, 8000)


def shortened(integers):
    """A Shorten stream with no prediction: a header, blocks of 256 Rice codes, and an end."""

    def rice(value, bits):
        return "0" * (value >> bits) + "1" + f"{value % (1 << bits):0{bits}b}"

    # 16-bit little-endian, one channel, the block size, and no LPC, means or skipped bytes
    code = "".join(rice(9, 2) + rice(value, 9) for value in (5, 1, 256, 0, 0, 0))
    for block in integers.reshape(-1, 256).tolist():
        code += rice(0, 2) + rice(13, 3)
        code += "".join(rice(2 * value if value >= 0 else -2 * value - 1, 14) for value in block)
    code += rice(4, 2)
    code += "0" * (-len(code) % 32)
    return b"ajkg\2" + int(code, 2).to_bytes(len(code) // 8, "big")


@pytest.mark.usefixtures("ffmpeg")
def test_sphere_packed_with_shorten(tmp_path):
    header = (
        b"NIST_1A\n   1024\nchannel_count -i 1\nsample_count -i 25600\nsample_rate -i 16000\n"
        b"sample_n_bytes -i 2\nsample_byte_format -s2 01\n"
        b"sample_coding -s26 pcm,embedded-shorten-v2.00\nend_head\n"
    )
    samples = SOUND[:25600]
    (tmp_path / "a.sph").write_bytes(header.ljust(1024) + shortened((samples * 32768).astype(int)))
    assert np.array_equal(read_audio(tmp_path / "a.sph").samples, samples)


def test_asterisk_files_are_known_by_their_endings(tmp_path):
    for name, subtype in {"a.sln": "PCM_16", "a.ulaw": "ULAW", "a.gsm": "GSM610"}.items():
        audio = read_audio(saved(tmp_path / name, rate=8000, format="RAW", subtype=subtype))
        assert audio.sample_rate == 8000 and decibels_over_error(audio.samples) > 10


@pytest.mark.parametrize(("encoding", "subtype"), [("mulaw", "ULAW"), ("alaw", "ALAW")])
def test_g711_agrees_with_libsndfile(tmp_path, encoding, subtype):
    (tmp_path / "a.raw").write_bytes(bytes(range(256)))
    expected, _ = soundfile.read(tmp_path / "a.raw", channels=1, samplerate=8000, subtype=subtype)
    assert np.array_equal(decode_samples(bytes(range(256)), encoding), expected)


def test_raw_samples_come_as_they_arrive(monkeypatch):
    reader, writer = os.pipe()
    content = (SOUND[:1000] * 32768).astype("<i2").tobytes()
    with open(reader) as pipe:
        monkeypatch.setattr(sys, "stdin", pipe)
        os.write(writer, content[:801])
        with stream_audio("-", raw_rate=8000) as stream:
            blocks = iter(stream)
            early = [next(blocks), next(blocks)]
            os.write(writer, content[801:])
            os.close(writer)
            assert np.array_equal(np.concatenate([*early, *blocks]), SOUND[:1000])


@pytest.mark.parametrize("gains", [(1, 1), (1, 0), (0, 1), (1, -1)])
def test_stereo_with_a_dead_or_inverted_channel(tmp_path, gains):
    path = saved(tmp_path / "a.wav", np.outer(SOUND, gains))
    assert decibels_over_error(read_audio(path).samples) > 70
    assert np.allclose(read_audio(path, channel=1).samples, gains[1] * SOUND, atol=1e-4)


def test_two_speakers_on_two_channels_both_stay(tmp_path):
    turns = np.arange(len(SOUND)) < 9 * RATE
    path = saved(tmp_path / "a.wav", np.column_stack([SOUND * turns, SOUND * ~turns]))
    assert read_audio(path).samples[-RATE:].std() > 0.45 * SOUND[-RATE:].std()


@pytest.mark.parametrize("rate", [8000, 11025, 44100])
def test_any_rate(tmp_path, rate):
    audio = read_audio(saved(tmp_path / "a.wav", warble(10, rate), rate), RATE)
    assert (audio.sample_rate, audio.source_rate) == (RATE, rate)
    assert decibels_over_error(audio.samples) > 45


def test_floats_on_the_integer_scale_are_not_clipped(tmp_path):
    path = saved(tmp_path / "a.wav", SOUND * 32768, subtype="FLOAT")
    assert np.array_equal(read_audio(path).samples, SOUND)


@pytest.mark.parametrize("name", ["a.wav", "a.flac", "a.ogg", "a.mp3"])
def test_a_cut_file_is_never_read_in_silence(tmp_path, name):
    content = saved(tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(content[: len(content) * 3 // 4])
    with pytest.raises((AudioError, UserWarning), match="cut short"):
        read_audio(tmp_path / name)


def test_mistakes_name_the_file(tmp_path):
    (tmp_path / "empty.wav").touch()
    (tmp_path / "page.wav").write_text("<html>Not found</html>")
    (tmp_path / "bare.raw").write_bytes(bytes(100))
    saved(tmp_path / "nan.wav", np.array([0, np.nan]), subtype="FLOAT")
    causes = {
        "absent.wav": "there is no such", "empty.wav": "empty", "page.wav": "not a recording",
        "bare.raw": "rate is unknown", "nan.wav": "NaN", "": "folder",
    }  # fmt: skip
    for name, cause in causes.items():
        with pytest.raises(AudioError, match=f"{name}: .*{cause}"):
            read_audio(tmp_path / name)


def test_levels_and_bandwidth():
    noise = np.random.default_rng(0).normal(0, 0.1, RATE).astype(np.float32)
    speech = noise * SOUND[:RATE] * 4
    assert not any(getattr(measure_levels(speech, RATE), name) for name in ("clipped", "silent"))
    assert not measure_levels(speech / 1000, RATE).silent
    assert measure_levels(noise / 1000 + 0.2, RATE).silent
    assert measure_levels(np.clip(8 * speech, -1, 1) / 2, RATE).clipped
    assert not is_narrowband(speech, RATE)
    assert is_narrowband(soxr.resample(soxr.resample(speech, RATE, 8000), 8000, 44100), 44100)
