import json

from phonecat.error_rates import known_word_rate
from phonecat.language.writing import Writing
from phonecat_trainer.corpus.references import as_spoken


def test_words_outside_the_grammar_are_counted_apart(cli, digit_model, digits, write_manifest):
    clips = [digits[0], digits[1]._replace(text="1"), digits[2]._replace(text="કેળું")]
    report = json.loads(cli("eval", write_manifest(clips), "-m", digit_model, "--json").stdout)
    assert (report["unknown_words"], report["unknown_numerals"]) == (2, 1)
    assert (round(report["wer"], 2), report["wer_without_unknown_words"]) == (0.67, 0)
    text = cli("eval", write_manifest(clips[1:2]), "-m", digit_model).stdout
    assert "Outside the grammar   1 of 1 words" in text and "interval" not in text


def test_what_is_heard_for_an_unknown_word_is_no_error():
    pair = (["go", "banana", "stop", "go"], ["go", "a", "no", "a", "stop", "stop"])
    assert known_word_rate([pair], {"go", "stop", "a", "no"}) == 1 / 3


def test_a_numeral_is_scored_by_its_nearest_reading():
    heard = ["four", "two", "or", "sixty", "one"]
    assert as_spoken(["42", "or", "61"], heard, Writing("en"), set()) == heard
    assert as_spoken(["42"], heard, Writing("en"), {"42"}) == ["42"]
