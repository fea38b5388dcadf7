import random

import pytest

from phonecat.errors import GrammarError
from phonecat.language.g2p import G2P
from phonecat.language.lexicon import Lexicon, Pronunciation, read_lexicon
from phonecat.language.pronouncer import Pronouncer

TEN = {
    "cat": "K AE T", "bat": "B AE T", "tab": "T AE B", "sit": "S IH T", "bit": "B IH T",
    "six": "S IH K S", "tax": "T AE K S", "man": "M AE N", "tin": "T IH N", "mat": "M AE T",
}  # fmt: skip
LEXICON = Lexicon({word: [Pronunciation(tuple(said.split()))] for word, said in TEN.items()})


def said(lexicon):
    return {word: [" ".join(way.phones) for way in ways] for word, ways in lexicon.items()}


def pronouncer():
    return Pronouncer(LEXICON, LEXICON.phones(), lambda: G2P.learn(LEXICON))


def test_ten_words_teach_their_letters():
    g2p = G2P.from_arrays(G2P.learn(LEXICON).to_arrays())
    found = [" ".join(phones) for phones in g2p.pronounce_all(["Mix", "cab", "nit's", "a"])]
    assert found == ["M IH K S", "K AE B", "N IH T S", "AE"]


def test_rules_that_look_both_ways_are_learned():
    def speak(word):
        word = word.replace("sh", "S").replace("ci", "si").replace("ce", "se").replace("c", "k")
        return tuple(word.replace("x", "ks").removesuffix("e"))

    chance = random.Random(0)
    syllables = [c + v for c in ("c", "sh", "s", "h", "x", "t", "m") for v in "aeio"]
    words = list({"".join(chance.choices(syllables, k=3)): None for _ in range(900)})
    g2p = G2P.learn({word: [Pronunciation(speak(word))] for word in words[100:]})
    assert g2p.pronounce_all(words[:100]) == [speak(word) for word in words[:100]]


def test_held_out_mboshi_words(corpora):
    lexicon = read_lexicon(corpora / "mboshi/lexicon.txt")
    held = list(lexicon)[::20]
    g2p = G2P.learn({word: lexicon[word] for word in lexicon.keys() - held})
    right = sum(
        p == lexicon[w][0].phones for w, p in zip(held, g2p.pronounce_all(held), strict=True)
    )
    assert right >= 0.98 * len(held)


def test_a_word_is_taken_as_given_then_from_the_lexicon_then_from_its_spelling():
    given = {"CAT": ["K IH1 T", "K AE T S"], "r2d2": "T IH N"}
    found = pronouncer().lexicon_for(["cat", "Bat", "r2d2", "six-r2d2", "nab", "[unk]"], given)
    assert said(found) == {
        "cat": ["K IH T", "K AE T S"],
        "Bat": ["B AE T"],
        "r2d2": ["T IH N"],
        "six-r2d2": ["S IH K S T IH N"],
        "nab": ["N AE B"],
    }


@pytest.mark.parametrize(
    ("word", "given", "message"),
    [
        ("quit", None, r"letter 'q' \(U\+0071 LATIN SMALL LETTER Q\)"),
        ("b4", None, "letter '4'.*Write numbers as words"),
        ("a" * 101, None, "more than 100 letters"),
        ("cat", {"cat": "K AH T"}, "phone 'AH'.*AE B IH K M N S T"),
        ("cat", {"cat": ""}, "has 0 phones"),
        ("cat", {"cat": 3}, "parted by spaces"),
        ("cat", ["cat"], "map words to phones"),
    ],
)
def test_what_cannot_be_pronounced_is_named(word, given, message):
    with pytest.raises(GrammarError, match=message):
        pronouncer().lexicon_for([word], given)


def test_a_spelled_model_spells_new_words():
    speller = Pronouncer(Lexicon({}), ["a", "b"], None)
    assert said(speller.lexicon_for(["Abba"])) == {"Abba": ["a b b a"]}
    with pytest.raises(GrammarError, match="letter 'z'"):
        speller.lexicon_for(["baza"])
