"""Cutting, labelling, trusting and judging, each on made-up input."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from phonecat.core.search import Decoder, NativeGraph, SearchSettings
from phonecat.error_rates import Errors
from phonecat.language.lexicon import Lexicon, Pronunciation, read_lexicon
from phonecat.language.phones import Tying
from phonecat_trainer.corpus import Utterance
from phonecat_trainer.data.augment import Alteration
from phonecat_trainer.data.extract import Recording
from phonecat_trainer.engine import archive
from phonecat_trainer.engine.job import open_job
from phonecat_trainer.models.features import Analysis, Features
from phonecat_trainer.pipeline.speech import extract_part, phones_of
from phonecat_trainer.stages.gmm import flat_system
from phonecat_trainer.untranscribed.account import words_in_need
from phonecat_trainer.untranscribed.choosing import rank
from phonecat_trainer.untranscribed.cutting import cut_speech
from phonecat_trainer.untranscribed.judging import Comparison
from phonecat_trainer.untranscribed.labelling import Guess, guess_from
from phonecat_trainer.untranscribed.pool import Labelling
from phonecat_trainer.untranscribed.sayings import read_sayings
from phonecat_trainer.untranscribed.sounds import Sounds, is_made_up, way_of
from phonecat_trainer.untranscribed.subsets import labelled_part
from phonecat_trainer.untranscribed.trust import (
    NO_WORDS,
    OUTSIDE,
    best_takes,
    doubt_about,
    limit_from,
)

RATE = 1000
ANALYSIS = Analysis(8000, 23, 13, 20.0, 3800.0)


def loud_steps(samples, rate):
    return samples[: len(samples) // 30 * 30].reshape(-1, 30).max(axis=1, initial=0)


@pytest.mark.parametrize("seed", range(20))
def test_all_speech_is_in_exactly_one_short_piece_whatever_the_blocks(seed):
    rng = np.random.default_rng(seed)
    runs = [
        np.full(
            30 * rng.choice([5, 20, 40, 200, 700, 2500], p=[0.3, 0.3, 0.2, 0.1, 0.07, 0.03]), k % 2
        )
        for k in range(seed % 2, 60)
    ]
    samples = np.concatenate(runs).astype("f4")
    blocks = np.split(samples, np.sort(rng.integers(len(samples), size=30)))
    pieces, covered = list(cut_speech(blocks, RATE, loud_steps)), np.zeros(len(samples))
    for first, piece in pieces:
        assert np.array_equal(piece, samples[first : first + len(piece)])
        assert piece.any() and len(piece) <= 15 * RATE
        covered[first : first + len(piece)] += 1
    assert covered.max() == 1 and covered[samples > 0].all()
    whole = cut_speech([samples], RATE, loud_steps)
    assert [(at, len(each)) for at, each in pieces] == [(at, len(each)) for at, each in whole]


def test_a_short_pause_parts_nothing_unless_the_piece_would_be_too_long():
    def lengths(*seconds):
        runs = [np.full(round(each * RATE), 1 - k % 2, "f4") for k, each in enumerate(seconds)]
        return [len(piece) / RATE for _, piece in cut_speech(runs, RATE, loud_steps)]

    assert lengths(3, 0.6, 3) == [6.6]
    assert lengths(3, 1.2, 3) == [3.39, 3.39]
    assert lengths(9, 0.3, 9) == pytest.approx([9.15, 9.15], abs=0.1)


def sayings_of(tmp_path, option, text):
    (path := tmp_path / "said.txt").write_text(text, encoding="utf-8")
    return read_sayings((option, str(path)), None, None, None)


def scores_of(letters, tying):
    """Each state of each letter is best by 8 for four frames, and so is silence around them."""
    phones = [tying.phones.index(letter) for letter in letters]
    spoken = [tying.lookup(np.array([[p, 0, s, 0, 0]]))[0] for p in phones for s in range(3)]
    states = np.repeat([*range(5), *spoken, *range(5)], 4)
    scores = np.random.default_rng(0).normal(0, 30, (len(states), 1)).repeat(tying.state_count, 1)
    scores[np.arange(len(states)), states] += 8
    return scores.astype("f4")


def hear(sayings, letters):
    tying = Tying.monophone(phones_of(sayings.lexicon))
    acoustics = flat_system(Features.plain(ANALYSIS), tying).acoustics()
    graph = NativeGraph(sayings.graph(sayings.lexicon, tying, 0.5))
    decoder = Decoder(acoustics, graph, SearchSettings(0.3, 0, 200))
    return guess_from(scores_of(letters, tying), decoder)


def sounds_of(sentences):
    lexicon = Lexicon({w: [Pronunciation(tuple(w))] for words in sentences for w in words})
    return Sounds.of(sentences, lexicon), Tying.monophone(phones_of(lexicon))


def hear_sounds(sounds, tying, letters):
    """The sounds count for so much that the n-gram decides only where words end."""
    system = flat_system(Features.plain(ANALYSIS), tying)
    search = sounds.search(system, 0.5)
    decoder = Decoder(system.acoustics(), NativeGraph(search.graph), SearchSettings(3, 0, 200))
    guess = guess_from(scores_of(letters, tying), decoder)
    return search.words_of(guess.words), guess.misfit


def test_a_word_that_the_text_lacks_is_made_of_its_sounds():
    text = [("red", "tomato"), ("red", "rice"), ("potato",), ("red", "rice", "a", "tomato")]
    (red, made_up), misfit = hear_sounds(*sounds_of(text), "redpomato")
    assert red == "red" and is_made_up(made_up) and way_of(made_up).phones == tuple("pomato")
    assert misfit == pytest.approx(0, abs=1e-4)
    assert sounds_of(2 * text)[0] is None  # no word is new


@pytest.mark.parametrize("seed", range(10))
def test_any_sounds_are_parted_into_whole_words_and_none_is_lost(seed):
    rng = np.random.default_rng(seed)

    def letters(most):
        return "".join(rng.choice([*"abcde"], rng.integers(1, most)))

    text = [tuple(letters(7) for _ in range(3)) for _ in range(20)] + [tuple("abcde")]
    words, _ = hear_sounds(*sounds_of(text), said := letters(15))
    assert "".join("".join(way_of(w).phones) if is_made_up(w) else w for w in words) == said


def test_a_misfit_is_what_the_path_loses_for_each_frame_of_speech(tmp_path):
    sayings = sayings_of(tmp_path, "phrases", "tomato\nrice\n")
    assert hear(sayings, "tomato") == Guess(("tomato",), 0)
    wrong = hear(sayings, "torato")
    assert wrong.words == ("tomato",) and wrong.misfit == pytest.approx(8 / 6, abs=1e-3)
    assert hear(sayings, "") == Guess()


@pytest.mark.parametrize(
    ("option", "text"),
    [
        ("phrases", "red rice\ntomato\n"),
        ("grammar", "#JSGF V1.0;\ngrammar g;\npublic <a> = [[red] rice | tomato];"),
        ("text", "Red rice. Tomato!\nred rice, tomato\n"),
    ],
)
def test_a_piece_may_hold_several_sayings(tmp_path, option, text):
    guess = hear(sayings_of(tmp_path, option, text), "tomatoredrice")
    assert guess == Guess(("tomato", "red", "rice"), 0)


@pytest.mark.filterwarnings("ignore:these phrases may be taken")
def test_a_word_with_a_new_sound_is_looked_for_by_its_other_sounds(tmp_path):
    sayings = sayings_of(tmp_path, "phrases", "tomato\npotato\nrice\n")
    assert list(sayings.sayable("tomai")) == ["tomato"]
    assert {w: "".join(e[0].phones) for w, e in sayings.stand_ins("tomai").items()} == {
        "potato": "otato"
    }


def test_a_guess_must_fit_better_than_speech_played_backwards():
    limit = limit_from([Guess(("a",), misfit) for misfit in (2, 4, 50)] + [Guess()] * 9)
    guesses = (Guess(("a",), 2), Guess(("a",), 4), Guess(("a", "[unk]"), 0), Guess())
    assert [doubt_about(each, limit) for each in guesses] == [None, OUTSIDE, OUTSIDE, NO_WORDS]
    assert doubt_about(Guess(("a",), 9), limit_from([Guess()])) is None


def test_each_word_keeps_its_few_best_takes_unless_they_are_hopeless():
    misfits = {"good": [0.1] * 4 + [0.2, 0.3], "poor": [1.5, 1.1, 1.2, 1.2, 1.3, 1.4], "far": [3]}
    guesses = {f"{w}{k}": Guess((w,), m) for w, own in misfits.items() for k, m in enumerate(own)}
    assert guesses.keys() - best_takes(guesses, 1.0).keys() == {"good5", "poor0", "far0"}


def test_a_subset_holds_what_extracting_it_anew_would(tmp_path, digit_corpus, digits):
    lexicon = read_lexicon(digit_corpus / "lexicon.txt")
    phones, labels = phones_of(lexicon), {f"{k}": (digits[k].text,) for k in (0, 2, 3, 7, 8)}
    pieces, chosen = (
        [
            Recording(Utterance(key, digits[int(key)].path, words), key, 1)
            for key, words in each.items()
        ]
        for each in (dict.fromkeys("0123456789", ()), labels)
    )
    with open_job(tmp_path, workers=1, quiet=True) as job:
        how = (ANALYSIS, [Alteration((0.8, 0.9))])
        pool = extract_part(job, pieces, Lexicon({}), phones[:1], *how)
        parts = (
            labelled_part(job, pool, labels, lexicon, phones),
            extract_part(job, chosen, lexicon, phones, *how),
        )
    ours, anew = (
        [
            archive.digest((e.frames, e.cepstra(job.store), e.bands(job.store), e.transcripts_file))
            for e in part.shards + part.copies[0]
        ]
        for part in parts
    )
    assert ours == anew and len(ours) == 4


def labelling(*texts, misfits=None):
    pairs = zip(texts, misfits or [0.5] * len(texts), strict=True)
    return Labelling({f"{k}": Guess(tuple(t.split()), m) for k, (t, m) in enumerate(pairs)}, 1.0)


def test_unsure_guesses_of_new_words_are_the_first_to_transcribe():
    texts = ("old old", "new fresh", "rare odd", "rare odd", "far out", "")
    misfits = (0.5, 0.5, 0.5, 0.4, 3, 0)
    first = labelling("old old", "new fresh", "x y", "x y", "z", "", misfits=misfits)
    pieces = [Recording(Utterance("", Path(), ()), f"{k}", 1) for k in range(6)]
    ranked = rank(pieces, [first, labelling(*texts, misfits=misfits)], [("old",)] * 9, 9)
    assert [each.digest for each in ranked] == ["2", "3", "1", "0"]


def test_words_that_were_not_found_or_have_drifted_need_takes():
    first = labelling(*["sure"] * 8, *["drifted"] * 5, *["sure"] * 7, "rare")
    last = labelling(*["sure"] * 8, *["drifted"] * 12, "rare")
    words = ("sure", "drifted", "rare", "lost", "taught")
    assert words_in_need(words, [first, last], [("taught",)] * 5) == ["drifted", "lost", "rare"]


@pytest.mark.parametrize(
    ("plain", "student", "trusted", "gained"),
    [
        (60, 50, 0.1, True),
        (60, 60, 0.9, False),
        (60, 61, 0.9, False),
        (0, 0, 0.9, True),
        (2, 3, 0.9, True),
        (2, 15, 0.9, False),
        (0, 0, 0.2, False),
    ],
)
def test_the_plain_model_stays_unless_something_was_gained(plain, student, trusted, gained):
    errors = (
        Errors((np.arange(200) < count).astype(int), np.ones(200, int), Counter())
        for count in (plain, student)
    )
    assert Comparison(*errors, trusted).gained == gained
