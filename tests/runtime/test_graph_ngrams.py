import contextlib
import gzip
import math
import random
import warnings
from collections import Counter

import pytest
from test_graph_compiler import sentences

from phonecat.errors import GrammarError
from phonecat.graph import estimate_ngram, ngram_grammar, phrase_grammar, read_arpa, read_phrases
from phonecat.graph.arpa import parse_arpa
from phonecat.graph.pruning import prune_ngram
from phonecat.language.lexicon import Lexicon, Pronunciation, read_lexicon

ARPA = r"""Some prose. Beginning of data mark: \data\
\1-grams:
p_1 wd_1 bo_wt_1

\data\
ngram 1=6
ngram  2 = 3

\1-grams:
-1.0 <UNK> 0.0
-0.7	</S>
-99 <S> -0.3
-0.5 YES -0.2
-0.6 NO -0.1
-0.9 MAYBE

\2-grams:
-0.1 <S> YES
-0.2 YES NO
-0.3 MAYBE NO
\end\
"""
YES_NO = Lexicon({word: [Pronunciation((word,))] for word in ("yes", "no")})


def parsed(text):
    return parse_arpa(enumerate(text.splitlines(), 1), "lm")


def random_sentences(count):
    chance = random.Random(count)
    words, weights = [f"w{n}" for n in range(60)], [1 / (n + 1) ** 2 for n in range(60)]
    return [chance.choices(words, weights, k=chance.randint(1, 5)) for _ in range(count)]


def textbook_kneser_ney(text, order):
    """Chen and Goodman's recursion, with a dictionary for each length."""
    padded = [("<s>", *words, "</s>") for words in text]
    seen = {
        n: Counter(s[i : i + n] for s in padded for i in range(len(s) - n + 1))
        for n in range(1, order + 1)
    }
    del seen[1]["<s>",]
    counts, discounts = {}, {}
    for n, grams in seen.items():
        before = Counter(gram[1:] for gram in seen.get(n + 1, ()))
        counts[n] = {g: c if n == order or g[0] == "<s>" else before[g] for g, c in grams.items()}
        of = Counter(counts[n].values())
        y = of[1] / (of[1] + 2 * of[2])
        discounts[n] = [0] + [k - (k + 1) * y * of[k + 1] / of[k] for k in (1, 2, 3)]

    def probability(history, word):
        n = len(history) + 1
        lower = probability(history[1:], word) if history else 1 / len(seen[1])
        after = {gram[-1]: c for gram, c in counts[n].items() if gram[:-1] == history}
        if not after:
            return lower
        spared = sum(discounts[n][min(c, 3)] for c in after.values())
        own = after.get(word, 0)
        return (own - discounts[n][min(own, 3)] + spared * lower) / sum(after.values())

    return probability


@pytest.mark.parametrize("order", [1, 2, 3])
def test_kneser_ney_is_that_of_the_textbook(order):
    text = random_sentences(800)
    model, expected = estimate_ngram(text, order), textbook_kneser_ney(text, order)
    for history in (("<s>", "w0"), ("w1", "w0"), ("w9", "w8")):
        history = history[3 - order :]
        for word in ("w0", "w3", "w11", "</s>"):
            assert math.exp(-model.cost(history, word)) == pytest.approx(expected(history, word))


@pytest.mark.parametrize("count", [1, 2, 10, 300])
@pytest.mark.parametrize("order", [1, 2, 3, 9])
def test_every_history_has_a_proper_distribution(count, order):
    model = estimate_ngram(random_sentences(count), order)
    for history in [(), *list(model.backoffs)[:50]]:
        shares = [math.exp(-model.cost(history, word)) for word in [*model.words(), "</s>"]]
        assert sum(shares) == pytest.approx(1)
        assert min(shares) > 0


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_grammar_costs_what_the_model_does(order):
    model = estimate_ngram([["a", "b"], ["a", "b", "c"], ["c", "a"], ["b"]], order)
    found = sentences(ngram_grammar(model, str), 3)
    assert len(found) == 1 + 3 + 9 + 27
    for words, cost in found.items():
        said = ("<s>", *words, "</s>")
        exact = sum(model.cost(said[:at], said[at]) for at in range(1, len(said)))
        # Backing off past a seen trigram forgets a word, which can be the cheaper way.
        assert cost == pytest.approx(exact) if order < 3 else exact - 1 < cost <= exact + 1e-9


def test_an_arpa_file_with_prose_other_case_and_unknown_words(tmp_path):
    (tmp_path / "lm.gz").write_bytes(gzip.compress(ARPA.replace("\n", "\r\n").encode("utf-16")))
    found = sentences(ngram_grammar(read_arpa(tmp_path / "lm.gz"), YES_NO), 2)
    assert {word for words in found for word in words} == {"yes", "no"}
    assert found["yes", "no"] == pytest.approx((0.1 + 0.2 + 0.1 + 0.7) * math.log(10))
    assert found["no",] == pytest.approx((0.3 + 0.6 + 0.1 + 0.7) * math.log(10))


@pytest.mark.parametrize("space", ["\xa0", "\u202f", "\u3000", "\u2009", "\x85"])
def test_only_ascii_spaces_part_the_words_of_an_arpa_file(space):
    plain, text = parsed(ARPA), ARPA.split("\n")
    for word in (f"10{space}000", f"oui{space}!", f"{space}oui", space):
        model = parse_arpa(enumerate((line.replace("NO", word) for line in text), 1), "lm")
        assert model.costs["YES", word] == plain.costs["YES", "NO"]
        assert model.backoffs[word,] == plain.backoffs["NO",]
    for pasted in (f"-0.6{space}NO{space}-0.1", f"-0.6 NO{space}-0.1"):
        lines = (line.replace("-0.6 NO -0.1", pasted) for line in text)
        assert parse_arpa(enumerate(lines, 1), "lm") == plain


@pytest.mark.parametrize("budget", [0, 150, 300, 10**6])
def test_a_pruned_model_fits_keeps_every_word_and_still_sums_to_one(budget):
    whole = estimate_ngram(random_sentences(800), 3)
    model = prune_ngram(whole, dict.fromkeys(whole.words(), 2), budget)
    size = 2 * sum(words[-1] not in ("<s>", "</s>") for words in model.costs)
    assert size == max(budget, 2 * len(whole.words())) or model.costs == whole.costs
    assert (model.costs == whole.costs) == (budget == 10**6) and model.words() == whole.words()
    assert all(words[:-1] in model.costs for words in model.costs if len(words) > 1)
    for history in [(), *whole.backoffs]:
        shares = [math.exp(-model.cost(history, word)) for word in [*model.words(), "</s>"]]
        assert sum(shares) == pytest.approx(1)


def test_pruning_keeps_the_ngrams_that_tell():
    text = random_sentences(800) + [["w0", "new", "delhi"]] * 40
    whole = estimate_ngram(text, 3)
    model = prune_ngram(whole, dict.fromkeys(whole.words(), 1), len(whole.words()) + 15)
    assert len(model.costs) < len(whole.costs) / 4
    assert model.cost(("w0", "new"), "delhi") < 1 < 3 < model.cost((), "delhi")


def test_the_an4_model_as_published(corpora):
    lexicon = read_lexicon(corpora / "an4/etc/an4.dic")
    model = read_arpa(corpora / "an4/etc/an4.lm")
    assert len(model.words()) == 104
    assert set(ngram_grammar(model, lexicon).words()) == set(model.words()) & set(lexicon)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("yes\nno\n", "not an ARPA"),
        *((f"{form}\n{ARPA}", "compile-lm --text=yes lm") for form in ("iARPA", "qARPA 2 256 256")),
        (ARPA[: ARPA.index("-0.3 MAYBE")], "cut short"),
        (ARPA.replace("-0.5 YES", "-0,5 YES"), "lm:13: expected a log10"),
        (ARPA.replace("-0.5 YES", "0.5 YES"), "lm:13: expected a log10"),
        (ARPA.replace("-0.2 YES NO", "nan YES NO"), "lm:19: "),
        (ARPA.replace("-0.2 YES NO", "-0.2 YES"), "lm:19: "),
        (ARPA.replace("1=6", "1=999999999999"), "more than 2,000,000"),
        (ARPA.replace("\\2-grams", "\\200-grams"), "lm:17: the order"),
    ],
)
def test_a_bad_arpa_file_is_refused(text, message):
    with pytest.raises(GrammarError, match=message):
        parsed(text)


def test_damaged_arpa_files_give_a_grammar_or_a_message():
    chance, pieces = random.Random(0), ARPA.replace("\n", " \n ").split(" ")
    extra = [*pieces, "inf", "-inf", "1e999", "-1e-400", "٣", "\\0-grams:", "", "\n"]
    read = 0
    for _ in range(1500):
        damaged = list(pieces)
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(damaged))
            damaged[at : at + chance.randint(0, 2)] = chance.choices(extra, k=chance.randint(0, 2))
        with warnings.catch_warnings(), contextlib.suppress(GrammarError):
            warnings.simplefilter("ignore")
            costs = sentences(ngram_grammar(parsed(" ".join(damaged)), YES_NO), 2)
            assert costs and all(map(math.isfinite, costs.values()))
            read += 1
    assert 100 < read < 1400


def test_every_phrase_is_as_likely_and_a_loop_joins_them():
    phrases = ["go", "go left", "stop", "stop", "go left now"]
    found = sentences(phrase_grammar(phrases), 9)
    assert found == pytest.approx({tuple(phrase.split()): math.log(4) for phrase in phrases})
    looped = sentences(phrase_grammar(phrases, loop=True), 3)
    assert looped["go", "left", "stop"] == pytest.approx(2 * math.log(4))
    assert ("stop", "left") not in looped


def test_a_phrase_file_is_tidied(tmp_path):
    (tmp_path / "p").write_text('\ufeff# menu\r\n"Go left!"\r\n\r\n[UNK]\r\nहाँ।\r\n', "utf-8")
    assert read_phrases(tmp_path / "p") == ["Go left", "[unk]", "हाँ"]


@pytest.mark.parametrize("phrases", ["yes", [], ["", "?"], [3], [["a", None]], ["a b"] * 60_000])
def test_a_bad_phrase_list_is_refused(phrases):
    with pytest.raises(GrammarError, match=r"[Pp]hrase"):
        phrase_grammar(phrases)


def test_words_in_brackets_are_not_dropped_in_silence():
    with pytest.warns(UserWarning, match="taken for a noise"):
        assert phrase_grammar(["[please] stop"]).words() == ("stop",)
