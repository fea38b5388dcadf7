"""Made-up words to train on.

A model that has heard only the listed names knows each sound only beside its neighbours in those
names. It then mishears a crop that is added later, and takes an unlisted one for a listed one.
"""

import random
import unicodedata
from collections.abc import Iterator

from ..tables import SLOT, Language


def nonsense_lines(language: Language) -> Iterator[str]:
    """Endless lines, made of the first, middle and last syllables of the tables' words."""
    items = [item for items in language.items.values() for item in items.values()]
    texts = [*language.prompts.values(), *language.months, *(" ".join(i.names) for i in items)]
    words = [_syllables(word) for text in texts for word in SLOT.sub("", text).split()]
    firsts, lasts = ([word[end] for word in words if word] for end in (0, -1))
    middles = [syllable for word in words for syllable in word[1:-1]] or lasts
    rng = random.Random(language.name)

    def make_word() -> str:
        middle = rng.choices(middles, k=rng.randint(0, 2))
        return "".join([rng.choice(firsts), *middle, rng.choice(lasts)])

    while True:
        yield " ".join(make_word() for _ in range(rng.randint(2, 4)))


def _syllables(word: str) -> list[str]:
    """Each letter with its marks, which is a syllable in an Indian script."""
    syllables: list[str] = []
    for character in word:
        if character.isalpha():
            syllables.append(character)
        elif syllables and unicodedata.category(character).startswith("M"):
            syllables[-1] += character
    return syllables
