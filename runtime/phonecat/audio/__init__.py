"""Recordings in any common form, as mono float samples."""

from phonecat.audio.reading import Audio, AudioStream, read_audio, stream_audio

__all__ = ["Audio", "AudioStream", "read_audio", "stream_audio"]
