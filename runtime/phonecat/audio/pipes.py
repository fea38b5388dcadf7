"""Audio that arrives in order only. Raw samples and plain WAV are passed on as they come."""

import os
import struct
from collections.abc import Iterator
from functools import cache
from io import BufferedReader

import numpy as np

from phonecat.audio import containers
from phonecat.audio.source import RAW_ENCODINGS, Request, Source, Waveform

MAX_SPOOLED_BYTES = 4 << 30
_READ_BYTES = 1 << 16
_WIDTHS = dict(zip(RAW_ENCODINGS, (2, 2, 3, 4, 4, 8, 1, 1, 1), strict=True))
_WAV_ENCODINGS = {  # (format tag, bits)
    (1, 8): "u8", (1, 16): "s16le", (1, 24): "s24le", (1, 32): "s32le",
    (3, 32): "f32le", (3, 64): "f64le", (6, 8): "alaw", (7, 8): "mulaw",
}  # fmt: skip


def open_pipe(pipe: BufferedReader, request: Request, rate: int | None, encoding: str) -> Source:
    """`rate` and `encoding` count only if the input turns out to have no header."""
    head = pipe.read(containers.HEAD_BYTES)
    if not head:
        raise request.error("it is empty. Check the program that should send the audio.")
    kind = containers.format_name(head)
    framed, size = containers.first_frame(head)
    if framed and size:
        # A few samples can pass for a frame's header; two headers in step cannot.
        head += pipe.read(max(0, size + containers.HEAD_BYTES - len(head)))
        if containers.first_frame(head[size:])[0] == framed and head[size + 1] == head[1]:
            kind = framed
    if kind == "WAV":
        head, source = _open_wav(pipe, head, request)
        if source:
            return source
    if kind:
        return _spooled(pipe, head, request)
    if rate is None:
        raise request.error(
            "these samples have no header, so their rate is unknown. Give the rate, or use WAV."
        )
    if encoding not in RAW_ENCODINGS:
        raise request.error(f"{encoding!r} is not one of {', '.join(RAW_ENCODINGS)}. Choose one.")
    return Source(rate, 1, _blocks(_chunks(pipe, head), encoding, 1, request))


def _chunks(pipe: BufferedReader, head: bytes = b"") -> Iterator[bytes]:
    yield head
    while chunk := pipe.read1(_READ_BYTES):
        yield chunk


def _open_wav(pipe: BufferedReader, head: bytes, request: Request) -> tuple[bytes, Source | None]:
    """The bytes read so far, and the audio if its encoding is a plain one."""
    description = b""
    while len(head) < 1 << 20:
        chunk = pipe.read(8)
        head += chunk
        length = int.from_bytes(chunk[4:], "little")
        if chunk[:4] == b"data" and len(description) >= 16:
            tag, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", description)
            if tag == 0xFFFE:  # extensible: the real tag opens the sub-format
                tag = int.from_bytes(description[24:26], "little")
            if encoding := _WAV_ENCODINGS.get((tag, bits)):
                blocks = _blocks(_wav_payload(pipe, length), encoding, channels, request)
                return head, Source(rate, channels, blocks)
        if chunk[:4] == b"data" or len(chunk) < 8 or length > 1 << 20:
            break
        body = pipe.read(length + length % 2)
        head += body
        if chunk[:4] == b"fmt ":
            description = body
    return head, None


def _wav_payload(pipe: BufferedReader, length: int) -> Iterator[bytes]:
    """A writer on a pipe cannot know the length, so only a chunk that follows confirms it."""
    padding = length % 2
    while length and (chunk := pipe.read1(min(length, _READ_BYTES))):
        length -= len(chunk)
        yield chunk
    following = pipe.read(padding + 4)
    if len(following) > padding and following[padding:] not in containers.WAV_TRAILERS:
        yield from _chunks(pipe, following)


def _spooled(pipe: BufferedReader, head: bytes, request: Request) -> Source:
    """Compressed formats need to seek, so they go through a temporary file."""
    import tempfile

    from phonecat.audio.decoding import open_file

    folder = request.resources.enter_context(tempfile.TemporaryDirectory(prefix="phonecat-"))
    path = os.path.join(folder, "input")
    file = request.resources.enter_context(open(path, "w+b"))  # noqa: SIM115
    for chunk in _chunks(pipe, head):
        file.write(chunk)
        if file.tell() > MAX_SPOOLED_BYTES:
            raise request.error(
                f"more than {MAX_SPOOLED_BYTES >> 30} GB of compressed audio. Send WAV instead."
            )
    return open_file(file, path, request)


def _blocks(
    chunks: Iterator[bytes], encoding: str, channels: int, request: Request
) -> Iterator[Waveform]:
    frame_bytes = _WIDTHS[encoding] * channels
    pending = b""
    for chunk in chunks:
        pending += chunk
        whole = len(pending) - len(pending) % frame_bytes
        samples, pending = decode_samples(pending[:whole], encoding), pending[whole:]
        if encoding[0] == "f" and not (np.abs(samples) <= 16).all():
            raise request.error(
                f"read as {encoding}, the samples are NaN or far outside -1 to 1. "
                "Check their encoding and scale."
            )
        yield samples.reshape(-1, channels)


def decode_samples(content: bytes, encoding: str) -> Waveform:
    if encoding in ("u8", "mulaw", "alaw"):
        return _byte_values(encoding)[np.frombuffer(content, np.uint8)]
    if encoding == "s24le":
        widened = np.zeros((len(content) // 3, 4), np.uint8)
        widened[:, 1:] = np.frombuffer(content, np.uint8).reshape(-1, 3)
        content, encoding = widened.tobytes(), "s32le"
    width = _WIDTHS[encoding]
    order = "<" if encoding.endswith("le") else ">"
    if encoding[0] == "f":
        with np.errstate(all="ignore"):
            return np.frombuffer(content, f"{order}f{width}").astype(np.float32)
    integers = np.frombuffer(content, f"{order}i{width}")
    return integers.astype(np.float32) * np.float32(2.0 ** (1 - 8 * width))


@cache
def _byte_values(encoding: str) -> Waveform:
    """G.711 packs a sign, a three-bit exponent and a four-bit mantissa into each byte."""
    codes = np.arange(256)
    if encoding == "u8":
        return ((codes - 128) / 128).astype(np.float32)
    bits = codes ^ (0xFF if encoding == "mulaw" else 0xD5)
    exponent, mantissa = bits >> 4 & 7, bits & 15
    if encoding == "mulaw":
        size = ((8 * mantissa + 132) << exponent) - 132
    else:
        size = np.where(exponent, (8 * mantissa + 132) << exponent, 16 * mantissa + 8)
    return (np.where(bits & 128, -size, size) / 32768).astype(np.float32)
