"""Recordings in any common form, as mono float samples."""

from phonecat.audio.reading import Audio, AudioStream, read_audio, stream_audio
from phonecat.audio.source import RAW_ENCODINGS

__all__ = ["RAW_ENCODINGS", "Audio", "AudioStream", "read_audio", "stream_audio"]
