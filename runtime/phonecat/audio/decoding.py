"""Decoding a file with libsndfile, and passing what it cannot read to ffmpeg."""

import os
from collections.abc import Iterator
from typing import IO

import numpy as np
import soundfile

from phonecat.audio import containers
from phonecat.audio.source import BLOCK_FRAMES, Request, Source, Waveform

_FFMPEG_ONLY = ("M4A", "AMR", "WebM", "WMA", "AVI", "AAC")
_BARE_CODECS = {".g722": "g722", ".g729": "g729", ".g723": "g723_1"}  # known only by their endings
_RUN_UP = 16384  # frames decoded ahead of where a lossy codec is wanted
_SHORTFALL_SECONDS = 0.25  # codecs round their length to whole frames


class _Decoder(soundfile.SoundFile):  # type: ignore[misc]
    """soundfile seeks after every read of a seekable file, which garbles MP3 and slows Opus."""

    def seekable(self) -> bool:
        return False

    def skip_to(self, frame: int) -> int:
        """Move towards `frame` if the codec can, and say where reading now starts."""
        if "MPEG" in self.subtype:
            frame -= _RUN_UP
        if frame <= 0 or not super().seekable() or self.length is None:
            return 0
        position: int = self.seek(min(frame, self.frames))
        return position

    @property
    def length(self) -> int | None:
        return self.frames if self.frames < 1 << 62 else None


def open_file(file: IO[bytes], path: str, request: Request) -> Source:
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    head = file.read(64)
    if not head:
        raise request.error("the file is empty. Record it or copy it again.")
    kind = containers.format_name(head) or containers.first_frame(head)[0]
    ending = os.path.splitext(request.name)[1].lower()
    if ending in _BARE_CODECS and not containers.format_name(head):
        return _with_ffmpeg(path, request, ending[1:].upper(), "", _BARE_CODECS[ending])
    if kind not in _FFMPEG_ONLY:
        try:
            return _open_with_libsndfile(file, size, path, kind, request)
        except (soundfile.SoundFileError, TypeError) as error:
            if kind is None:
                raise request.error(_not_audio(head)) from error
            reason = getattr(error, "error_string", "").rstrip(".")
    else:
        reason = ""
    return _with_ffmpeg(path, request, kind or "", reason, None)


def _with_ffmpeg(path: str, request: Request, kind: str, reason: str, form: str | None) -> Source:
    from phonecat.audio.ffmpeg import open_with_ffmpeg

    return open_with_ffmpeg(path, request, kind, reason, form)


def _not_audio(head: bytes) -> str:
    if head.startswith(b"version https://git-lfs"):
        return "this is a Git LFS pointer in place of the recording. Run: git lfs pull"
    return (
        "this is not a recording in a known format (WAV, FLAC, Ogg, Opus, MP3, SPHERE, M4A, AMR, "
        "WebM). Check the path. Plain samples with no header need a name that ends in .raw. "
        "Anything compressed in another way must be converted to WAV, not renamed."
    )


def _mended(
    file: IO[bytes], size: int, kind: str | None, request: Request
) -> list[containers.View]:
    if kind == "WAV":
        return containers.mended_wav(file, size, request.warn)
    if kind == "Ogg":
        return containers.ogg_links(file, size)
    return containers.mended_mp3(file, size) if kind == "MP3" else []


def _open_with_libsndfile(
    file: IO[bytes], size: int, path: str, kind: str | None, request: Request
) -> Source:
    views = _mended(file, size, kind, request)  # if any, they stand in for the file
    # Bytes carry a name that is not valid UTF-8.
    target = views[0] if views else path if os.name == "nt" else os.fsencode(path)
    decoder = request.resources.enter_context(_Decoder(target))
    request.check_format(decoder.samplerate, decoder.channels)
    gain = 1.0
    if decoder.subtype in ("FLOAT", "DOUBLE"):
        gain = _float_gain(decoder, request)
    first = round(request.start * decoder.samplerate) if len(views) < 2 else 0
    if kind == "Ogg":
        ended, last_page = containers.ogg_ending(file, size)
        if not ended:
            request.warn("it has no proper end. If it was cut short, copy it again.")
        if decoder.subtype == "VORBIS":  # libsndfile lands in the wrong place in the last page
            first = min(first, last_page - _RUN_UP)
    first = decoder.skip_to(first)
    length = None if views and kind != "WAV" else decoder.length

    def blocks() -> Iterator[Waveform]:
        for block in _blocks(decoder, first, length, request):
            yield block if gain == 1 else block * np.float32(gain)
        for view in views[1:]:
            yield from _link_blocks(view, decoder, request)

    return Source(decoder.samplerate, decoder.channels, blocks(), first, length)


def _float_gain(decoder: _Decoder, request: Request) -> float:
    """Scripts often save floats on the scale of 16-bit integers, which clipping would ruin."""
    peak = 0.0
    for block in _blocks(decoder, 0, None, request):
        if not np.isfinite(block).all():
            raise request.error("some samples are NaN or infinite. Mend the program that wrote it.")
        peak = max(peak, float(np.abs(block).max()))
    decoder.seek(0)
    return 1.0 if peak <= 1 else 1 / peak if peak <= 16 else 1 / max(peak, 32768)


def _blocks(
    decoder: _Decoder, position: int, length: int | None, request: Request
) -> Iterator[Waveform]:
    rate = decoder.samplerate
    while True:
        # One frame more than is left, so that the first read also finds the end.
        room = BLOCK_FRAMES if length is None else min(BLOCK_FRAMES, max(1, length - position + 1))
        block = np.empty((room, decoder.channels), np.float32)
        try:
            count = decoder.buffer_read_into(block, "float32")
        except soundfile.SoundFileError as error:
            raise request.error(
                f"it is damaged or cut short somewhere after {position / rate:.0f} s "
                f"({getattr(error, 'error_string', error)}) Copy or record it again."
            ) from error
        position += count
        if count:
            yield block[:count]
        if count < room:
            break
    if length is not None and length - position > _SHORTFALL_SECONDS * rate:
        request.warn(
            f"only {position / rate:.1f} s of its {length / rate:.1f} s could be read. "
            "It is damaged or cut short: copy it again."
        )
    elif decoder.format == "OGG" and "reports a hole" in decoder.extra_info:
        request.warn("part of it is damaged and was skipped. Copy it again.")


def _link_blocks(view: containers.View, first: _Decoder, request: Request) -> Iterator[Waveform]:
    unlike = request.error(
        "it joins recordings that are damaged or differ in format. Convert it to WAV or FLAC."
    )
    try:
        decoder = _Decoder(view)
    except soundfile.SoundFileError as error:
        raise unlike from error
    with decoder:
        if (decoder.samplerate, decoder.channels) != (first.samplerate, first.channels):
            raise unlike
        yield from _blocks(decoder, 0, decoder.length, request)
