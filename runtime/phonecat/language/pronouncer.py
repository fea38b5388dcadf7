"""Finding a pronunciation for any word: given, in the lexicon, or derived from its spelling."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property

from phonecat.errors import GrammarError
from phonecat.language.g2p import G2P, MAX_LETTERS, unpronounceable
from phonecat.language.lexicon import (
    MAX_PRONUNCIATION_PHONES,
    MAX_PRONUNCIATIONS,
    Lexicon,
    Pronunciation,
)
from phonecat.language.phones import NOISE, SILENCE, UNKNOWN_WORD
from phonecat.language.spelling import spell

# A word's phones parted by spaces, or several such ways to say it.
Given = Mapping[str, str | Sequence[str | Pronunciation]]


class Pronouncer:
    """`g2p` makes the model of spelling when first needed. It is None where words are spelled."""

    def __init__(
        self, lexicon: Lexicon, phones: Sequence[str], g2p: Callable[[], G2P] | None
    ) -> None:
        self.lexicon = lexicon
        self._phones = frozenset(phones)
        self.spells = g2p is None
        self._make_g2p = g2p

    @cached_property
    def g2p(self) -> G2P | None:
        return self._make_g2p() if self._make_g2p else None

    def lexicon_for(
        self,
        words: Iterable[str],
        given: Given | None = None,
        origins: Mapping[str, str] | None = None,
    ) -> Lexicon:
        """Each word under its own spelling. `origins` says where a word stands, for errors."""
        sources = (self.checked(given), self.lexicon)
        entries: dict[str, Sequence[Pronunciation]] = {}
        new: list[str] = []
        for word in words:
            if word == UNKNOWN_WORD:
                continue
            if ways := next((s[found] for s in sources if (found := s.find(word))), ()):
                entries[word] = ways
                continue
            try:
                entries[word] = self._from_parts(word, sources)
                if not entries[word]:
                    self._check_letters(word)
                    new.append(word)
            except GrammarError as error:
                if origins and word in origins:
                    raise GrammarError(f"{origins[word]}: {error}") from None
                raise
        derived = self.g2p.pronounce_all(new) if new and self.g2p else map(spell, new)
        for word, phones in zip(new, derived, strict=True):
            entries[word] = [Pronunciation(phones)]
        return Lexicon(entries)

    def _from_parts(self, word: str, sources: Sequence[Lexicon]) -> list[Pronunciation]:
        """twenty-one, from twenty and one."""
        phones: tuple[str, ...] = ()
        for part in word[:MAX_LETTERS].replace("_", "-").split("-"):
            ways = next((s[found] for s in sources if (found := s.find(part))), ())
            if not ways:
                return []
            phones += max(ways, key=lambda way: way.probability).phones
        return [Pronunciation(phones)] if len(word) <= MAX_LETTERS else []

    def can_derive(self, word: str) -> bool:
        try:
            self._check_letters(word)
        except GrammarError:
            return False
        return True

    def _check_letters(self, word: str) -> None:
        """Raises if a pronunciation cannot be derived from the spelling, and names the letter."""
        if self.g2p:
            self.g2p.letters(word)
        elif len(word) > MAX_LETTERS:
            raise GrammarError(f"'{word[:40]}...' has more than {MAX_LETTERS} letters. Split it.")
        elif not self._can_spell(word):
            # A letter's sound may hang on the next, so blame the one after the longest sound start.
            sound = max(end for end in range(len(word)) if not end or self._can_spell(word[:end]))
            raise unpronounceable(word, word[sound])

    def _can_spell(self, word: str) -> bool:
        phones = spell(word)
        return bool(phones) and self._phones.issuperset(phones)

    def checked(self, given: Given | None) -> Lexicon:
        if not isinstance(given, Mapping | None):
            raise GrammarError("Pronunciations map words to phones, as in {'yes': 'Y EH S'}.")
        entries = {}
        for word, entry in (given or {}).items():
            ways = [entry] if isinstance(entry, str) else entry
            if not (
                isinstance(word, str)
                and isinstance(ways, Sequence)
                and 0 < len(ways) <= MAX_PRONUNCIATIONS
                and all(isinstance(way, str | Pronunciation) for way in ways)
            ):
                raise GrammarError(
                    f"The pronunciation of {word!r:.60} must be its phones parted by spaces, as in "
                    f"'Y EH S', or a list of up to {MAX_PRONUNCIATIONS} such texts."
                )
            entries[word] = [self._checked_way(word, way) for way in ways]
        return Lexicon(entries)

    def _checked_way(self, word: str, way: str | Pronunciation) -> Pronunciation:
        if isinstance(way, str):
            way = Pronunciation(tuple(way.split()))
        if not 0 < len(way.phones) <= MAX_PRONUNCIATION_PHONES:
            raise GrammarError(
                f"The pronunciation of '{word}' has {len(way.phones)} phones. "
                f"Give from 1 to {MAX_PRONUNCIATION_PHONES}."
            )
        phones = tuple(self._own_phone(word, phone) for phone in way.phones)
        return Pronunciation(phones, way.probability, way.silence_after)

    def _own_phone(self, word: str, phone: str) -> str:
        """CMUdict marks stress with a digit, which a model's phones may lack."""
        for form in (phone, phone.rstrip("012")):
            if form in self._phones:
                return form
        raise GrammarError(
            f"The pronunciation of '{word}' has the phone '{phone[:40]}', which the model lacks. "
            f"Use its phones, parted by spaces: {' '.join(sorted(self._phones - {SILENCE, NOISE}))}"
        )
