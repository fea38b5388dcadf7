"""The packaged model of many languages, and how words are pronounced for it."""

import json
import pickle
import sys

import numpy as np
import pytest
import soundfile
from synthetic_speech import DIGITS

import phonecat
from mandi.espeak import synthesise
from phonecat.core.pack import pack, unpack
from phonecat.folder import PACKAGED_MODELS
from phonecat.language import spelling_to_ipa
from phonecat.language.ipa_chart import nearest_phones
from phonecat.language.lexicon import read_lexicon
from phonecat.loaded import loaded
from phonecat_export.folder import write_folder
from phonecat_trainer.corpus import read_corpus
from phonecat_trainer.data.extract import read_utterance
from phonecat_trainer.data.noise import NoiseTest, read_noise

CROPS = ["प्याज़", "टमाटर", "आलू", "गेहूँ", "सोयाबीन", "कपास"]


def said(language, word, given=None):
    pronouncer = loaded(phonecat.Model("any", language=language)).compiler.pronouncer
    return " ".join(pronouncer.lexicon_for([word], given)[word][0].phones)


@pytest.fixture(scope="module")
def phones():
    return frozenset(loaded(phonecat.Model("any")).compiler.tying.phones[1:])


@pytest.fixture(scope="module")
def crops(tmp_path_factory):
    """A list, and each of its words in a synthetic voice."""
    folder = tmp_path_factory.mktemp("crops")
    (folder / "crops.txt").write_text("\n".join(CROPS), encoding="utf-8")
    for number, word in enumerate(CROPS):
        speech = synthesise(word, "hi+f3", pace=130, rate=16000)
        soundfile.write(folder / f"{number}.wav", np.pad(speech, 4000), 16000)
    return folder


def test_it_is_small_and_carries_its_notices():
    files = [path for path in PACKAGED_MODELS["any"].rglob("*") if path.is_file()]
    assert sum(path.stat().st_size for path in files) <= 4_000_000
    notice = (PACKAGED_MODELS["any"] / "NOTICE").read_text(encoding="utf-8")
    assert all(name in notice for name in ("Common Voice", "LibriSpeech", "Yoruba", "Permission"))


def test_each_of_its_phones_is_its_own_nearest(phones):
    assert {phone: nearest_phones(phone, phones) for phone in phones} == {p: (p,) for p in phones}


@pytest.mark.parametrize(
    ("ipa", "expected"),
    [
        ("ʈʰɖɳɭ", "tʰ d n l"),
        ("qχʁ", "k x ɣ"),
        ("t͡ɕaɟʧ", "tʃ a dʒ tʃ"),
        ("bʱaːʋ", "b h a v"),
        ("ɓɗɠ", "b d ɡ"),
        ("pãːt͡ʃ", "p a n tʃ"),
        ("bɔ̃", "b ɔ ŋ"),
        ("gɝl", "ɡ ə ɹ l"),
        ("ʔɯkkʲœ", "ɨ k ø"),
        ("bʌtn̩", "b ʌ t ə n"),
    ],
)
def test_a_sound_that_it_lacks_goes_to_the_nearest(phones, ipa, expected):
    assert " ".join(nearest_phones(ipa, phones)) == expected


@pytest.mark.parametrize(
    ("language", "word", "expected"),  # model-labelled
    [
        ("hi", "टमाटर", "t ə m a t ə r"),
        ("gu", "કાંદા", "k a n d a"),
        ("es", "Chorizo", "tʃ o r i θ o"),
        ("de", "Tanne", "tʰ a n ə"),
        ("sw", "nyanya", "ɲ a ɲ a"),
        ("pt_br", "sala", "s a l æ"),
        ("rw", "amazi", "a m a z i"),  # by Epitran
    ],
)
def test_words_are_pronounced_from_their_spelling(language, word, expected):
    assert said(language, word) == expected


@pytest.mark.parametrize(
    "entry", ["/təˈmɑː.toʊ/", "[təˈmɑtoʊ]", "t ə m ɑː t oʊ", "təma:toʊ", "/tə²¹.ma⁵⁵.toʊ/"]
)
def test_ipa_is_taken_as_dictionaries_print_it_with_no_language(tmp_path, entry):
    (tmp_path / "words").write_text("tomato", encoding="utf-8")
    (tmp_path / "lexicon").write_text(f"tomato\t{entry}", encoding="utf-8")
    model = phonecat.Model("any")
    compiled = loaded(model).compiler.phrase_file(
        tmp_path / "words", pronunciations=read_lexicon(tmp_path / "lexicon")
    )
    assert compiled.lexicon["tomato"][0].phones == tuple("təmatoʊ")


@pytest.mark.parametrize(
    ("language", "word", "given", "message"),
    [
        (None, "tomato", None, "--language CODE"),
        ("qqq", "tomato", None, "No spelling rules .* 'qqq'"),
        ("sw", "томат", None, "cannot be read by the spelling rules of 'sw'"),
        ("rw", "томат", None, "cannot be read by the spelling rules of 'rw'"),
        ("hi", "tomato", {"tomato": "T AH M EY T OW"}, "'T', which is no sound in IPA"),
    ],
)
def test_what_cannot_be_pronounced_is_named(language, word, given, message):
    with pytest.raises(phonecat.GrammarError, match=message):
        said(language, word, given)


def test_guesses_get_a_warning():
    with pytest.warns(UserWarning, match="vowels unwritten.*كتب"):
        said("ar", "كتب")
    with pytest.warns(UserWarning, match="said as English: market"):
        assert said("hi", "market").startswith("m a")


def test_without_the_extra_the_message_names_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "espeakng_loader", None)
    monkeypatch.setattr(spelling_to_ipa, "_espeak", spelling_to_ipa._espeak.__wrapped__)
    with pytest.raises(phonecat.GrammarError, match=r"phonecat\[pronounce\]"):
        said("hi", "आलू")
    assert said("hi", "आलू", {"आलू": "/ɑː.luː/"}) == "a l u"


def test_only_it_takes_a_language(cli, crops):
    with pytest.raises(phonecat.PhonecatError, match="use the model `any`"):
        phonecat.Model("en", language="hi")
    refused = cli("transcribe", crops / "0.wav", "-m", "any", "--language", "hi", status=2)
    assert "no words of its own" in refused.stderr


def test_the_commands_take_a_list_in_synthetic_hindi(cli, crops):
    words = ("--language", "hi", "--phrases", crops / "crops.txt")
    audio = [crops / f"{number}.wav" for number in range(len(CROPS))]
    lines = cli("transcribe", *audio, "-m", "any", *words, "--format", "json").stdout.splitlines()
    assert (
        sum(json.loads(line)["text"] == word for line, word in zip(lines, CROPS, strict=True)) >= 5
    )
    assert "आलू\ta l u" in cli("info", "any", *words).stdout.splitlines()


def test_a_pickled_model_keeps_its_language():
    model = pickle.loads(pickle.dumps(phonecat.Model("any", language="es")))
    assert loaded(model).compiler.pronouncer.lexicon_for(["jugo"])["jugo"][0].phones[0] == "x"


def test_it_knows_digits_in_a_language_that_it_never_heard(corpora):
    model = phonecat.Model("any", language="gu")
    grammar, table = model.compile_phrases(DIGITS), corpora / "gujarati/train.tsv"
    rows = [line.split("\t") for line in table.read_text(encoding="utf-8").splitlines()[1::7]]
    heard = [model.transcribe(table.parent / audio, grammar=grammar) for audio, *_ in rows]
    right = [each for each, row in zip(heard, rows, strict=True) if each.text == row[2]]
    assert len(right) > 0.8 * len(rows)
    assert np.mean([each.rejected for each in right]) < 0.25


@pytest.mark.filterwarnings("ignore:these phrases may be taken")
def test_its_leniency_does_not_let_a_crowd_begin_the_phrase(corpora, tmp_path):
    description = json.loads((PACKAGED_MODELS["any"] / "model.json").read_bytes())
    files = {e: (PACKAGED_MODELS["any"] / e).read_bytes() for e in description.pop("files")}
    settings = unpack(files["settings.pack"])
    files["settings.pack"] = pack({k: v for k, v in settings.items() if k != "even_match"})
    write_folder(tmp_path / "lenient", files, description, lambda _: None)
    said = read_corpus(corpora / "malayalam/train.tsv").utterances[::15]
    crowd = NoiseTest(read_noise(corpora / "noise/test/coffee-shop.opus", 16000), 16000, 10)
    clips = {" ".join(each.words): crowd.mix(read_utterance(each, 16000)) for each in said}

    def errors(name):
        model = phonecat.Model(name, language="ml")
        grammar = model.compile_phrases(list(clips))
        return sum(model.transcribe(v, grammar=grammar).written != k for k, v in clips.items())

    assert errors("any") < errors(tmp_path / "lenient")
