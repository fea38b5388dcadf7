"""One caller's recogniser and settings. It knows no protocol and no socket."""

from phonecat.recognizer import MAX_ALTERNATIVES, Recognizer
from phonecat.results import Result
from phonecat.serve.service import Service

_TURN_BYTES = 32_000  # a long message is decoded in turns, so that it keeps no other call waiting


class Call:
    """Audio is 16-bit little-endian mono, cut anywhere. Decoding is done by the workers."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._sample_rate, self._alternatives = service.sample_rate, 0
        self._grammar = service.grammar
        self._recognizer: Recognizer | None = None
        self._ended: list[Result] = []
        self._odd_byte = b""

    @property
    def speaking(self) -> bool:
        return self._recognizer is not None and self._recognizer.speaking

    @property
    def partial(self) -> str:
        return self._recognizer.partial if self._recognizer else ""

    def take_ended(self) -> list[Result]:
        """The utterances that have ended since this was last asked."""
        ended, self._ended = self._ended, []
        return ended

    async def set_stream(self, sample_rate: float, alternatives: int = 0) -> None:
        """A change ends the utterance, and counts time from zero."""
        wanted = (sample_rate, min(alternatives, MAX_ALTERNATIVES))
        if self._recognizer is None or wanted != (self._sample_rate, self._alternatives):
            await self.finish()
            self._sample_rate, self._alternatives = wanted
            self._recognizer = await self._service.work(self._open)

    async def set_phrases(self, phrases: tuple[str, ...]) -> None:
        """From the next utterance on. With none, the server's own grammar is used."""
        service = self._service
        self._grammar = await service.compiler.compile(phrases) if phrases else service.grammar
        if self._recognizer is not None:
            self._recognizer.grammar = self._grammar

    async def hear(self, message: bytes) -> None:
        if self._recognizer is None:
            self._recognizer = await self._service.work(self._open)
        audio = self._odd_byte + message
        whole = len(audio) & ~1
        self._odd_byte = audio[whole:]
        for start in range(0, whole, _TURN_BYTES):
            turn = audio[start : min(start + _TURN_BYTES, whole)]
            self._ended += await self._service.work(self._recognizer.accept, turn)

    async def finish(self) -> None:
        if self._recognizer is not None:
            self._ended += await self._service.work(self._recognizer.finish)

    def _open(self) -> Recognizer:
        return Recognizer(
            self._service.model,
            self._sample_rate,
            grammar=self._grammar,
            endpointing=self._service.endpointing,
            threshold=self._service.threshold,
            alternatives=self._alternatives,
        )
