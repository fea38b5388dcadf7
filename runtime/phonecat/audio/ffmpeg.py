"""Decoding through the ffmpeg program, for what phones and browsers record."""

import os
import re
import shutil
import struct
import subprocess
import sys
import tempfile
from collections.abc import Iterator

import numpy as np

from phonecat.audio.source import BLOCK_FRAMES, Request, Source, Waveform

# No playlists and no network: a recording must not be able to name other things to open.
_FORMATS = "mov,matroska,amr,aac,asf,avi,ogg,wav,mp3,flac,nistsphere,aiff,au,caf"
_INSTALLING = {"win32": "winget install ffmpeg", "darwin": "brew install ffmpeg"}
_ON_DEBIAN = "on Debian or Ubuntu: sudo apt-get install ffmpeg"
_AU_HEADER = struct.Struct(">4s5I")  # magic, header size, data size, encoding, rate, channels


def open_with_ffmpeg(
    path: str, request: Request, kind: str, first_failure: str, form: str | None = None
) -> Source:
    """`form` is ffmpeg's name for a stream that has no header to tell by."""
    program = shutil.which("ffmpeg")
    if program is None:
        cause = f"{kind} recordings need"
        if first_failure:
            cause = f"this {kind} file is damaged ({first_failure}), or its codec needs"
        raise request.error(
            f"{cause} ffmpeg, which is not installed. Install it "
            f"({_INSTALLING.get(sys.platform, _ON_DEBIAN)}), or convert the recording to WAV."
        )
    skipped = (
        0 if form else max(0, int(request.start) - 1)
    )  # whole seconds, with a run-up for the codec
    command = [program, "-nostdin", "-v", "error", "-threads", "1"]
    command += ["-protocol_whitelist", "file", "-format_whitelist", form or _FORMATS]
    command += ["-f", form] if form else []
    command += ["-ss", str(skipped)] if skipped else []
    command += ["-i", f"file:{os.path.abspath(path)}", "-map", "0:a:0", "-map_metadata", "-1"]
    command += ["-c:a", "pcm_f32be", "-f", "au", "pipe:1"]
    log = request.resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    process = request.resources.enter_context(
        subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=log)
    )
    request.resources.callback(process.kill)
    output = process.stdout
    assert output is not None

    def finish(decoded: bool) -> None:
        failed = process.wait() != 0 or not decoded
        log.seek(0)
        said = log.read(400).decode(errors="replace").strip().partition("\n")[0]
        said = re.sub(r"^\[.*?\] ", "", said).rstrip(". ")
        if failed:
            raise request.error(
                f"this {kind} file is damaged or has no sound (ffmpeg: {said or 'no output'}). "
                "Copy or record it again."
            )
        if said:
            request.warn(f"part of it may be missing (ffmpeg: {said}). Copy it again.")

    header = output.read(_AU_HEADER.size)
    if len(header) < _AU_HEADER.size:
        finish(decoded=False)
    _, header_size, _, _, rate, channels = _AU_HEADER.unpack(header)
    output.read(header_size - _AU_HEADER.size)

    def blocks() -> Iterator[Waveform]:
        while content := output.read(4 * channels * BLOCK_FRAMES):
            frames = len(content) // (4 * channels)
            block = np.frombuffer(content, ">f4", frames * channels).astype(np.float32)
            yield np.nan_to_num(block, copy=False, posinf=1, neginf=-1).reshape(frames, channels)
        finish(decoded=True)

    return Source(rate, channels, blocks(), skipped * rate)
