"""Telling formats apart by their first bytes, and mending the headers that libsndfile misreads.

Left alone it stops early, with no error, in a WAV file whose length was never filled in, in an MP3
file with a varying bit rate and no index, and in Ogg or MP3 files that were joined end to end.
"""

import io
import mmap
import re
from collections.abc import Callable
from typing import IO, Any

HEAD_BYTES = 12
UNKNOWN_LENGTH = 0x7FFF0000  # recorders that stream write about this much, or more
WAV_TRAILERS = (b"LIST", b"id3 ", b"ID3 ", b"cue ", b"JUNK", b"smpl", b"iXML", b"bext", b"_PMX")

_SIGNATURES = (
    ("FLAC", rb"fLaC"),
    ("WAV", rb"RIFF....WAVE"),
    ("Ogg", rb"OggS\0"),
    ("MP3", rb"ID3[\x02-\x04]\0"),
    ("SPHERE", rb"NIST_1A"),
    ("M4A", rb"....ftyp"),
    ("AMR", rb"#!AMR"),
    ("WebM", rb"\x1a\x45\xdf\xa3"),
    ("WMA", rb"\x30\x26\xb2\x75"),
    ("AIFF", rb"FORM....AIF"),
    ("AU", rb"\.snd"),
    ("CAF", rb"caff"),
    ("RF64", rb"RF64"),
    ("AVI", rb"RIFF....AVI "),
)
_OGG_PAGE_BYTES = 65307  # at most
_MPEG1_KILOBITS = (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0)
_MPEG2_KILOBITS = (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0)


def format_name(head: bytes) -> str | None:
    if head.startswith(b"fLaC"):  # spare the commonest case the patterns
        return "FLAC"
    return next((name for name, magic in _SIGNATURES if re.match(magic, head, re.DOTALL)), None)


def mp3_frame_size(header: bytes) -> int:
    """The bytes in the layer III frame that starts with these four, or 0 if none does."""
    if len(header) < 4 or header[0] != 0xFF or header[1] & 0xE6 != 0xE2:
        return 0
    version, rate_index = header[1] >> 3 & 3, header[2] >> 2 & 3
    kilobits = (_MPEG1_KILOBITS if version == 3 else _MPEG2_KILOBITS)[header[2] >> 4]
    if version == 1 or rate_index == 3 or not kilobits:
        return 0
    rate = (44100, 48000, 32000)[rate_index] >> (2, 0, 1, 0)[version]
    return (144_000 if version == 3 else 72_000) * kilobits // rate + (header[2] >> 1 & 1)


def first_frame(head: bytes) -> tuple[str | None, int]:
    """MP3 and AAC may start with no signature, only a frame: its format and its bytes."""
    if size := mp3_frame_size(head):
        return "MP3", size
    if head[:2] in (b"\xff\xf1", b"\xff\xf9"):
        return "AAC", int.from_bytes(head[3:6], "big") >> 5 & 0x1FFF
    return None, 0


class View(io.RawIOBase):
    """`head`, then the bytes of `file` from `start` to `stop`: a mended file with no copy made."""

    def __init__(self, file: IO[bytes], head: bytes, start: int, stop: int) -> None:
        self._file, self._head, self._start = file, head, start
        self._size = len(head) + stop - start
        self._position = 0

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = max(0, offset + (0, self._position, self._size)[whence])
        return self._position

    def readinto(self, buffer: Any) -> int:
        count = max(0, min(len(buffer), self._size - self._position))
        content = self._head[self._position : self._position + count]
        if len(content) < count:
            self._file.seek(self._start + max(0, self._position - len(self._head)))
            content += self._file.read(count - len(content))
        buffer[: len(content)] = content
        self._position += len(content)
        return len(content)


def _bytes_at(file: IO[bytes], offset: int, count: int) -> bytes:
    file.seek(offset)
    return file.read(count)


def mended_wav(file: IO[bytes], size: int, warn: Callable[[str], object]) -> list[View]:
    offset = HEAD_BYTES
    for _ in range(100):
        chunk = _bytes_at(file, offset, 8)
        length = int.from_bytes(chunk[4:], "little")
        offset += 8
        if chunk[:4] == b"data" or len(chunk) < 8:
            break
        offset += length + length % 2
    if chunk[:4] != b"data" or not size >= offset < 1 << 24:
        return []
    present = size - offset
    if present + 1 < length < UNKNOWN_LENGTH:
        warn(
            f"it holds {present / length:.0%} of the audio that its header promises. "
            "If it was cut short, copy it again."
        )
    if present - length < 8 or _is_trailer(file, offset + length, size):
        return []
    head = bytearray(_bytes_at(file, 0, offset))
    head[4:8] = min(size - 8, 0xFFFFFFFF).to_bytes(4, "little")
    head[-4:] = min(present, 0xFFFFFFFF).to_bytes(4, "little")
    return [View(file, bytes(head), offset, size)]


def _is_trailer(file: IO[bytes], offset: int, size: int) -> bool:
    """Whether what follows the declared audio is a tag or a chunk, and not more audio."""
    for place in (offset, offset + 1):  # a chunk of odd length may be padded
        chunk = _bytes_at(file, place, 8)
        fits = place + 8 + int.from_bytes(chunk[4:], "little") <= size + 1
        if chunk.startswith((b"ID3", b"TAG", *WAV_TRAILERS)):
            return True
        if fits and re.fullmatch(rb"[\w ]{4}", chunk[:4]) and chunk[:4] != b"RIFF":
            return True
    return False


def ogg_links(file: IO[bytes], size: int) -> list[View]:
    """The recordings in a chained Ogg file, or nothing if it is a single one."""
    with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        # A first page (flag 2, granule 0) holding one packet that names an audio codec.
        first_page = rb"OggS\0\x02\0{8}.{12}\x01.(?:OpusHead|\x01vorbis)"
        starts = [found.start() for found in re.finditer(first_page, content, re.DOTALL)]
    if len(starts) < 2:
        return []
    return [View(file, b"", *span) for span in zip(starts, [*starts[1:], size], strict=True)]


def ogg_ending(file: IO[bytes], size: int) -> tuple[bool, int]:
    """Whether the file ends as a stream should, and the granule at which its last page starts."""
    tail = _bytes_at(file, max(0, size - 2 * _OGG_PAGE_BYTES), 2 * _OGG_PAGE_BYTES)
    pages = [found.start() for found in re.finditer(b"OggS\0", tail)]
    last = tail[pages[-1] :] if pages else b""
    if len(last) < 27 or len(pages) < 2:
        return False, 0
    whole = len(last) >= 27 + last[26] + sum(last[27 : 27 + last[26]])
    granule = int.from_bytes(tail[pages[-2] + 6 : pages[-2] + 14], "little", signed=True)
    return whole and bool(last[5] & 4), granule


def mended_mp3(file: IO[bytes], size: int) -> list[View]:
    """Where the index is missing or covers only the first part, put in one that never ends."""
    tag = _bytes_at(file, 0, 10)
    offset = 0
    if tag.startswith(b"ID3"):
        offset = 10 + sum((byte & 127) << 7 * place for place, byte in enumerate(tag[:5:-1]))
    padded = _bytes_at(file, offset, 4096)
    frame = padded.lstrip(b"\0")
    offset += len(padded) - len(frame)
    frame_size = mp3_frame_size(frame)
    if not frame_size:
        return []
    mpeg1, mono = frame[1] & 0x08, frame[3] >> 6 == 3
    side_bytes = (17 if mono else 32) if mpeg1 else (9 if mono else 17)
    index = frame[4 + side_bytes :][:16]
    if index[:4] in (b"Xing", b"Info"):
        counts_bytes = len(index) == 16 and index[7] & 3 == 3
        if not counts_bytes or size - offset - int.from_bytes(index[12:], "big") < 1024:
            return []
        offset += frame_size
    header = bytes([0xFF, frame[1] | 1, 0x90 | frame[2] & 0x0C, frame[3]])
    endless = header + bytes(side_bytes) + b"Xing\0\0\0\1" + (size // 8).to_bytes(4, "big")
    return [View(file, endless.ljust(mp3_frame_size(header), b"\0"), offset, size)]
