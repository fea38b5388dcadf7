"""A simulated caller, who knows nothing of the service but the audio that it sends."""

import socket
import time
import uuid
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from ..audiosocket import AUDIO, CALL_ID, HANG_UP, KEY, Connection, message
from ..espeak import RATE
from ..tables import SLOT, Item, Language
from ..turns import SILENCE, HungUp
from ..voice import FRAME_BYTES, Voice, prompt
from .surroundings import QUIET, key_tone
from .voices import Channel, Speaker

_STEP_FRAMES = 5
_STEP = _STEP_FRAMES * FRAME_BYTES // 2
_LONGEST_CALL, _TIMEOUT = 120, 30  # seconds of audio, and of waiting for the service
_BRUSHED = 0.2  # of the replies
_QUESTIONS = ("welcome", "district", "crop", "confirm", "district_keys", "crop_keys", "another")


class Ear:
    """Knows each piece of a prompt by its exact samples, even if it is played with pauses."""

    def __init__(self, voice: Voice, pieces: list[str]) -> None:
        self._by_last_frame: dict[bytes, list[tuple[bytes, str]]] = defaultdict(list)
        for piece in pieces:
            frames = [frame for frame in voice.frames([piece]) if frame != SILENCE]
            self._by_last_frame[frames[-1]].append((b"".join(frames), piece))

    def last_piece(self, sound: bytearray) -> str | None:
        candidates = self._by_last_frame.get(bytes(sound[-FRAME_BYTES:]), ())
        return next((piece for audio, piece in candidates if sound.endswith(audio)), None)


@dataclass
class Caller:
    manner: str
    language: Language
    language_key: str
    district: Item
    crop: Item
    unlisted: str  # a crop that the line does not know
    speaker: Speaker
    channel: Channel
    rng: np.random.Generator
    place: str = QUIET
    tones: bool = False  # its keys are also heard, and it brushes one now and then
    # What happened:
    transcript: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)  # those heard to their end
    confirmed: list[str] = field(default_factory=list)  # names that it was asked about
    answer: list[str] = field(default_factory=list)
    replies: int = 0  # that it spoke
    _meant_crop: bool = True  # the last crop that it named was the listed one

    def call(self, port: int, ear: Ear, *, hang_up_after: float = _LONGEST_CALL) -> None:
        self.questions, self._heard, self.replies = [], list[str](), 0
        self._speech, self._keys = np.zeros(0, np.float32), ""
        self._strays = {"unlisted crop": 1, "only unlisted crops": 99}.get(self.manner, 0)
        with socket.create_connection(("127.0.0.1", port), _TIMEOUT) as peer:
            peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            connection = Connection(peer)
            try:
                connection.send(message(CALL_ID, uuid.UUID(bytes=self.rng.bytes(16)).bytes))
                self._converse(connection, ear, hang_up_after)
                # Politely, without a word, or in the middle of a message.
                endings = (message(HANG_UP), b"", message(AUDIO, SILENCE)[:99])
                connection.send(endings[self.rng.integers(3)])
            except HungUp as reason:
                self.transcript.append(f"({reason})")
        self.transcript.append("(end of call)")

    def _converse(self, connection: Connection, ear: Ear, seconds: float) -> None:
        sound = bytearray()
        for step in range(int(seconds * RATE / _STEP)):
            if step == 5:
                self._keys = self.language_key
                if self.manner == "speaks over the prompt":
                    self._reply("welcome", delay=self.rng.uniform(0.5, 1.5))
            connection.send(self._next_messages())
            for _ in range(_STEP_FRAMES):
                received = connection.receive(time.monotonic() + _TIMEOUT)
                if received is None or received[0] != AUDIO:
                    raise HungUp("the service hung up" if received else "the service stalled")
                if received[1] != SILENCE:
                    sound += received[1]
                    if piece := ear.last_piece(sound):
                        self._hear(piece)
            if self.answer:
                return

    def _next_messages(self) -> bytes:
        key, self._keys = self._keys[:1], self._keys[1:]
        speech, self._speech = self._speech[:_STEP], self._speech[_STEP:]
        sound = np.pad(speech, (0, _STEP - len(speech)))
        audio = self.channel.carry(sound + key_tone(key) if key and self.tones else sound).astype(
            "<i2"
        )
        frames = [message(AUDIO, frame.tobytes()) for frame in np.split(audio, _STEP_FRAMES)]
        return (message(KEY, key.encode()) if key else b"") + b"".join(frames)

    def _hear(self, piece: str) -> None:
        self.transcript.append(piece)
        question = next((key for key in _QUESTIONS if piece == self._wording(key)[-1]), None)
        if question is None:
            self._heard.append(piece)
            return
        heard, self._heard = self._heard, []
        if any(set(self._wording(key)) <= set(heard) for key in ("price", "missing")):
            self.answer = heard
            return
        self.questions.append(question)
        if question == "confirm":
            names = [piece for piece in heard if piece not in self._wording("confirm")]
            self.confirmed += names
            meant = {self.district.names[0], self.crop.names[0] if self._meant_crop else ""}
            question = "yes" if set(names) <= meant else "no"
        self._reply(question, delay=self.rng.uniform(0.3, 1.2))

    def _wording(self, key: str) -> list[str]:
        slots = SLOT.findall(self.language.prompts[key])
        return prompt(self.language, key, **dict.fromkeys(slots, ()))

    def _reply(self, kind: str, delay: float) -> None:
        if kind.endswith("_keys"):
            self._keys = (self.crop if kind == "crop_keys" else self.district).code
            self.transcript.append(f"\n> keys {self._keys}\n")
            return
        if self.manner == "silent" or kind == "another":
            return
        if kind == "welcome":
            whole = self.manner != "one at a time" and not (self._strays and self.rng.integers(2))
            kind = "both" if whole else self._any(("district", "crop"))
        text, crop = self._any(self.language.replies[kind]), self._any(self.crop.names)
        if "{crop}" in text:
            self._meant_crop = not self._strays
            if self._strays:
                crop, self._strays = self.unlisted, self._strays - 1
        text = text.format(crop=crop, district=self._any(self.district.names))
        self._speech = np.pad(self.speaker.say(text, self.rng), (int(delay * RATE), 0))
        if self.tones and self.rng.random() < _BRUSHED:  # too briefly for the exchange to report it
            self._speech[:_STEP] += key_tone(str(self.rng.integers(10)))
        self.transcript.append(f"\n> {text}\n")
        self.replies += 1

    def _any(self, choices: tuple[str, ...]) -> str:
        return choices[self.rng.integers(len(choices))]
