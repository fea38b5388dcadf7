"""The sounds of words in nine Indic scripts, named after ISO 15919.

Unicode lays the scripts out alike, so a letter is first moved to its place in Devanagari. Each
script then adds the habits of its main language. The rules are model-written.
"""

import unicodedata
from dataclasses import dataclass, field

_INHERENT = "(a)"  # until it is known whether the vowel is spoken
_NASAL, _NASALISED = "(anusvara)", "ṁ"
_VIRAMA, _NUKTA, _DOUBLING, _AYTHAM = "्", "़", "ੱ", "ஃ"


def _table(letters: str, sounds: str) -> dict[str, str]:
    return dict(zip(letters, sounds.split(), strict=True))


_CONSONANTS = _table(
    "कखगघङचछजझञटठडढणतथदधनपफबभमयरलळवशषसह",
    "k kh g gh ṅ c ch j jh ñ ṭ ṭh ḍ ḍh ṇ t th d dh n p ph b bh m y r l ḷ v ś ṣ s h",
) | _table("ऩऱऴৰৱੜୟୱౘౙౚೞॹॺॻॼॾॿૹ", "n ṟ ḻ r v ṛ ẏ v c j ṟ ḻ z y g j ḍ b z")
_WITH_NUKTA = {
    "k": "q", "kh": "x", "g": "ġ", "j": "z", "ḍ": "ṛ", "ḍh": "ṛh", "ph": "f", "y": "ẏ", "s": "ś",
    "l": "ḷ", "p": "f",
}  # fmt: skip
_VOWELS = _table("ऄअआइईउऊऋॠऌॡऍॲऎएऐऑऒओऔ", "a a ā i ī u ū r̥ r̥ l̥ l̥ ai ai e ē ai au o ō au")
_VOWEL_SIGNS = _table("ािीुूृॄॢॣॅॆेैॉॊोौॗ", "ā i ī u ū r̥ r̥ l̥ l̥ ai e ē ai au o ō au au")
_VOWEL_SOUNDS = frozenset({*_VOWELS.values(), _INHERENT})
_OTHER_SIGNS = _table("ऀँंःੰৎൺൻർൽൾൿൔൕൖൎ", f"ṁ ṁ {_NASAL} h {_NASAL} t ṇ n r l ḷ k m y ḻ r")
_OWN_LETTERS = frozenset("ৰৱੜୟୱౘౙౚೞૹੰৎൺൻർൽൾൿൔൕൖൎ" + _DOUBLING + _AYTHAM)
_RESPELLINGS = {"ॐ": "ओम्", "ૐ": "ઓમ્", "ௐ": "ஓம்", "ੵ": "੍ਯ", "ੲ": "ਅ", "ੳ": "ਅ", "ஃப": "ப़", "ஃஜ": "ஜ़"}
_TOWN = ("नगर", "નગર", "নগর", "ਨਗਰ")  # ends many place names, and is said as a word of its own
_NASAL_BEFORE = {
    stop: nasal
    for nasal, stops in [
        ("ṅ", "k kh g gh"), ("ñ", "c ch j jh"), ("ṇ", "ṭ ṭh ḍ ḍh"), ("n", "t th d dh n"),
        ("m", "p ph b bh m"),
    ]
    for stop in stops.split()
}  # fmt: skip


@dataclass(frozen=True)
class _Habits:
    drops_vowel: bool = False  # the inherent vowel is often silent
    keeps_after_clusters: bool = False  # but is spoken after any final cluster
    lone_nasal: str = "m"  # an anusvara that is not before a stop
    always_lone_nasal: bool = False
    final_virama: str = ""
    jna: tuple[str, ...] = ("j", "ñ")
    sounds: dict[str, str] = field(default_factory=dict)  # letters said as other letters are


_NORTH = {"ñ": "n", "ṣ": "ś", "r̥": "r i", "l̥": "l i", "ṟ": "r", "e": "ē", "o": "ō"}
_SHORT = {"ī": "i", "ū": "u"}
_SOUTH = {"r̥": "r u", "l̥": "l u"}
_SCRIPTS = (  # in Unicode's order, 128 places each
    _Habits(True, lone_nasal=_NASALISED, jna=("g", "y"), sounds=_NORTH),  # Devanagari
    _Habits(  # Bengali
        True, True, "ṅ", True, jna=("g", "g"), sounds=_NORTH | _SHORT | {"ṇ": "n", "y": "j"}
    ),
    _Habits(True, lone_nasal=_NASALISED, sounds=_NORTH),  # Gurmukhi
    _Habits(  # Gujarati
        True, lone_nasal=_NASALISED, jna=("g", "n"), sounds=_NORTH | _SHORT | _SOUTH
    ),
    _Habits(  # Odia
        lone_nasal="ṅ",
        jna=("g", "ẏ"),
        sounds=_NORTH | _SHORT | _SOUTH | {"ś": "s", "ṣ": "s", "y": "j"},
    ),
    _Habits(),  # Tamil: whether a stop is voiced follows from its neighbours, as triphones do
    _Habits(sounds=_SOUTH | {"ṟ": "r"}),  # Telugu
    _Habits(sounds=_SOUTH | {"ṟ": "r"}),  # Kannada
    _Habits(final_virama="ŭ", sounds=_SOUTH),  # Malayalam
)


def is_indic(letter: str) -> bool:
    return "\u0900" <= letter < "\u0d80"


def sound_out(word: str) -> list[str]:
    """The phones of a composed word that is all in Indic letters."""
    habits = _SCRIPTS[(ord(word[0]) - 0x900) >> 7]
    if len(word) > 4 and word.endswith(_TOWN):
        return _phones(word[:-3], habits) + _phones(word[-3:], habits)
    return _phones(word, habits)


def _phones(word: str, habits: _Habits) -> list[str]:
    for written, respelled in _RESPELLINGS.items():
        word = word.replace(written, respelled)
    letters = "".join(_in_devanagari(letter) for letter in word)
    sounds = _letter_sounds(letters, habits)
    if habits.drops_vowel:
        _drop_silent_vowels(sounds, habits)
    phones: list[str] = []
    for index, sound in enumerate(sounds):
        if sound in (_NASAL, _NASALISED):
            sound = _nasal(sound, "".join(sounds[index + 1 : index + 2]), habits)
        elif sound == "y" and index and sounds[index - 1] in _CONSONANTS.values():
            sound = "ẏ"  # in a cluster it is y even where it is j alone
        phones += habits.sounds.get(sound, sound).split()
    return [{_INHERENT: "a", "ẏ": "y"}.get(phone, phone) for phone in phones]


def _in_devanagari(letter: str) -> str:
    if letter in _OWN_LETTERS or letter < "\u0980":
        return letter
    if unicodedata.name(letter, "").endswith("VIRAMA"):  # Malayalam has three
        return _VIRAMA
    return chr(0x900 + (ord(letter) & 0x7F))


def _letter_sounds(letters: str, habits: _Habits) -> list[str]:
    sounds: list[str] = []
    for index, letter in enumerate(letters):
        bare = sounds[-1:] == [_INHERENT]
        if letter in _CONSONANTS:
            sound = _CONSONANTS[letter]
            if index and letters[index - 1] == _DOUBLING:
                sounds.append(sound[0])
            if sound == "ñ" and sounds[-1:] == ["j"]:
                sounds[-1], sound = habits.jna
            sounds += [sound, _INHERENT]
        elif letter == _NUKTA and bare:
            sounds[-2] = _WITH_NUKTA.get(sounds[-2], sounds[-2])
        elif letter == _VIRAMA and bare:
            sounds.pop()
            if index == len(letters) - 1 and habits.final_virama:
                sounds.append(habits.final_virama)
        elif letter in _VOWEL_SIGNS:
            if bare or sounds[-1:] == ["a"]:
                sounds.pop()
            sounds.append(_VOWEL_SIGNS[letter])
        elif letter in _VOWELS or letter in _OTHER_SIGNS or letter == _AYTHAM:
            sounds.append(_VOWELS.get(letter) or _OTHER_SIGNS.get(letter, "h"))
    return sounds


def _drop_silent_vowels(sounds: list[str], habits: _Habits) -> None:
    """Schwa deletion: at the end of a word, then from the right wherever it is VC_CV."""

    def shape(start: int, end: int) -> str:
        return "".join(
            "V" if sound in _VOWEL_SOUNDS else "N" if sound in (_NASAL, _NASALISED) else "C"
            for sound in sounds[max(0, start) : end]
        )

    last = len(sounds) - 1
    if last > 0 and sounds[last] == _INHERENT and "V" in shape(0, last):
        needed = habits.keeps_after_clusters or sounds[last - 1] in ("y", "r", "v")
        if not (needed and shape(last - 2, last) == "CC"):
            sounds.pop()
    for index in range(len(sounds) - 3, 1, -1):
        after_vowel = shape(index - 3, index).endswith(("VC", "VNC"))
        if sounds[index] == _INHERENT and after_vowel and shape(index + 1, index + 3) == "CV":
            del sounds[index]


def _nasal(sign: str, following: str, habits: _Habits) -> str:
    """Before a stop, both signs are its own nasal, so that हिंदी is हिन्दी and पाँच is पांच."""
    if habits.always_lone_nasal or (sign == _NASALISED and habits.lone_nasal != _NASALISED):
        return habits.lone_nasal if sign == _NASAL else sign
    return _NASAL_BEFORE.get(following, habits.lone_nasal)
