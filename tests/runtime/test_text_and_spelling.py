import unicodedata

import pytest

from phonecat.language.spelling import spell
from phonecat.language.text import split_words, word_key


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('"Yes," she said... (twice)!', "Yes she said twice"),
        ("गेहूँ का भाव। प्याज़॥ आलू|", "गेहूँ का भाव प्याज़ आलू"),
        ("தக்காளி, நெல்?", "தக்காளி நெல்"),
        ("it’s a well-known 'odd word' -- get 'em", "it's a well-known odd word get 'em"),
        ("<s> a [door slam] b<unk> ++UM++ <sil> <i>c</i> </s>", "a [noise] b [noise] [noise] c"),
        ("₹1,200.50 or 5%.", "₹1,200.50 or 5%"),
        ("\u200fمی\u200cخواهم،", "می\u200cخواهم"),
        ("น้ำ\u200bปลา co\u00adop", "น้ำ ปลา coop"),
        ("e\u0301te\u0301 ọ̀rọ̀", "été ọ̀rọ̀"),
    ],
)
def test_words_of_a_transcript(text, words):
    assert split_words(text) == unicodedata.normalize("NFC", words).split()


def test_a_known_token_keeps_its_punctuation():
    assert split_words("the U.S., today.", {"U.S."}.__contains__) == ["the", "U.S.", "today"]


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("Été", "e\u0301te\u0301"),
        ("\u095bरा", "ज\u093cरा"),
        ("क्\u200dष", "क्ष"),
        ("അവന്\u200d", "അവൻ"),
    ],
)
def test_two_typings_share_a_key_and_a_spelling(one, other):
    assert word_key(one) == word_key(other)
    assert spell(one) == spell(other) != ()


@pytest.mark.parametrize(
    ("one", "other"), [("कल", "काल"), ("जरा", "ज़रा"), ("பல", "பல்"), ("wa", "wá"), ("അവന്", "അവൻ")]
)
def test_marks_tell_words_apart(one, other):
    assert word_key(one) != word_key(other)
    assert spell(one) != spell(other)


# The pronunciations are model-written.
SOUNDS = """
कमल k a m a l; कमला k a m l ā; समझना s a m a jh n ā; न n a; सत्य s a t y a; मिर्च m i r c;
गेहूँ g ē h ū ṁ; हिंदी h i n d ī; हिन्दी h i n d ī; अंडा a ṇ ḍ ā; प्याज़ p y ā z; ज्ञान g y ā n;
कृषि k r i ś i; अहमदनगर a h m a d n a g a r; தக்காளி t a k k ā ḷ i; பல p a l a; ஃபோன் f ō n;
பௌர்ணமி p au r ṇ a m i; પાંચ p ā n c; શૂન્ય ś u n y a; ત્રણ t r a ṇ; বাংলা b ā ṅ l ā;
শব্দ ś a b d a; যায় j ā y; হঠাৎ h a ṭh ā t; ਮੱਕੀ m a k k ī; ਪੰਜਾਬ p a n j ā b; ଧାନ dh ā n a;
ଓଡ଼ିଆ ō ṛ i ā; బియ్యం b i y y a m; ಬೆಂಗಳೂರು b e ṅ g a ḷ ū r u; നെല്ല് n e l l ŭ; അവൻ a v a n;
Sωndώ s ω n d ώ; ọ̀rọ̀ ọ̀ r ọ̀; it's i t s; ሰላም s a l aa m e; さくら s a k u r a; น้า น ้ า
"""


@pytest.mark.parametrize("entry", SOUNDS.split(";"))
def test_spelling(entry):
    word, *phones = entry.split()
    assert spell(word) == tuple(phones)


@pytest.mark.parametrize("word", ["42", "४२", "b2b", "₹", "5%"])
def test_numerals_and_signs_have_no_spelling(word):
    assert spell(word) == ()


def test_whole_scripts_need_few_phones():
    indic = [chr(code) for code in range(0x900, 0xD80)]
    consonants = {chr(code) for code in range(0x915, 0xD80, 0x80)}
    words = [*indic, *(ka + sign for ka in consonants for sign in indic)]
    assert 50 < len({phone for word in words for phone in spell(word)}) < 70
    assert len({phone for code in range(0xAC00, 0xD7A4) for phone in spell(chr(code))}) == 66
