"""The commands of a Kaldi wav.scp, read for the recording that they convert. None is ever run."""

import re
import shlex
from pathlib import Path

# Options that change only the form of the output: how many values each takes.
_PLAIN_OPTIONS = {
    "cat": {},
    "sox": {"-t": 1, "-r": 1, "-b": 1, "-e": 1, "-c": 1, "--type": 1, "--rate": 1, "--bits": 1,
            "--encoding": 1, "--channels": 1, "-R": 0, "-D": 0, "-G": 0, "-q": 0, "-L": 0,
            "--no-dither": 0, "--norm": 0},
    "flac": {"--decode": 0, "--stdout": 0, "--silent": 0, "--totally-silent": 0},
    "sph2pipe": {"-f": 1, "-c": 1, "-p": 0, "-u": 0, "-a": 0},
    "ffmpeg": {"-v": 1, "-loglevel": 1, "-f": 1, "-acodec": 1, "-c:a": 1, "-codec:a": 1, "-ar": 1,
               "-ac": 1, "-ab": 1, "-b:a": 1, "-threads": 1, "-sample_fmt": 1, "-map_channel": 1,
               "-i": 0, "-y": 0, "-vn": 0, "-nostdin": 0, "-nostats": 0, "-hide_banner": 0},
    "mpg123": {"-w": 1, "-r": 1, "-m": 0, "-q": 0},
    "lame": {"--decode": 0, "--quiet": 0, "--silent": 0},
    "opusdec": {"--rate": 1, "--force-wav": 0, "--quiet": 0},
    "oggdec": {"-o": 1, "-Q": 0, "--quiet": 0},
}  # fmt: skip
_BARE_FLAGS = re.compile(r"-[cdsf]+|-V\d?")
_PIPES = ("-", "pipe:", "pipe:0", "pipe:1", "/dev/stdin", "/dev/stdout")
_SOX_EFFECTS = re.compile(r"(?: remix (?:(\d+)|-)| rate(?: -\w)* [\d.]+k?| channels 1| dither)*")
_HEADERLESS = re.compile(r"raw|[su]\d+(le|be)?|f32le|ul|al|mulaw|alaw|concat|lavfi")


def converted_recording(pipeline: str) -> tuple[str, int | None]:
    """The file and the channel. A ValueError or LookupError if more is done than converting."""
    if re.search(r"[;&<>`$]", plain := re.sub(r"\s2>\s*/dev/null", "", pipeline)):
        raise ValueError(pipeline)
    (path, channel), *later = map(_conversion, plain.split("|"))
    if path.startswith("-") or path in _PIPES or any(source not in _PIPES for source, _ in later):
        raise ValueError(pipeline)
    channels = [each for each in (channel, *(each for _, each in later)) if each is not None]
    return path, channels[0] if channels else None


def _conversion(command: str) -> tuple[str, int | None]:
    program, *arguments = shlex.split(re.sub(r"\\(?=\w)", "/", command))
    program = Path(program).name.removesuffix(".exe")
    known: dict[str, int] = _PLAIN_OPTIONS[program]
    options: dict[str, str] = {}
    operands: list[str] = []
    while arguments:
        argument = arguments.pop(0)
        if argument in known:
            value = options[argument] = arguments.pop(0) if known[argument] else ""
            # Before the input, these say how to read it.
            rate = argument in ("-r", "--rate", "-ar")
            raw = argument in ("-t", "--type", "-f") and _HEADERLESS.fullmatch(value)
            if not operands and program in ("sox", "ffmpeg") and (rate or raw):
                raise ValueError(argument)
        elif not _BARE_FLAGS.fullmatch(argument) or program == "ffmpeg":
            operands.append(argument)
    path, *rest = operands
    channel = int(options["-c"]) - 1 if program == "sph2pipe" and "-c" in options else None
    if "-map_channel" in options:
        channel = int(options["-map_channel"].removeprefix("0.0."))
    if rest and rest[0] in _PIPES:
        rest.pop(0)
        if program == "sox" and (effects := _SOX_EFFECTS.fullmatch(" ".join(["", *rest]))):
            return path, int(effects[1]) - 1 if effects[1] else None
    elif program in ("sox", "ffmpeg"):
        raise ValueError(command)
    if rest:
        raise ValueError(command)
    return path, channel
