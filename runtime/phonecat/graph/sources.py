"""Compiling a grammar file of any kind, or an n-gram of some sentences."""

import math
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Literal

from phonecat.errors import GrammarError
from phonecat.graph.arpa import read_arpa
from phonecat.graph.compiler import MAX_PHONES, TooLargeError
from phonecat.graph.for_model import Compiled, GrammarCompiler
from phonecat.graph.jsgf import SUFFIXES
from phonecat.graph.ngram import END, NOT_WORDS, START, NGram, estimate_ngram, ngram_grammar
from phonecat.graph.pruning import prune_ngram
from phonecat.language.pronouncer import Given, as_lexicon
from phonecat.textfile import read_lines

Kind = Literal["ngram", "phrases", "jsgf"]
Sentences = Sequence[Sequence[str]]

HIGHEST_ORDER = 3
WORTH_AN_ORDER = 0.05  # the fall in cost per word that pays for a larger graph
PRUNING_MARGIN = 0.95  # a graph does not shrink quite in step with its model


@dataclass(frozen=True)
class Source:
    """An n-gram with no path is built from the training transcripts."""

    kind: Kind = "ngram"
    path: Path | None = None
    order: int | None = None
    loop: bool = False
    guess_missing: bool = False


def kind_of(path: Path) -> Kind:
    """By the file's name, or else by its first lines."""
    if set(SUFFIXES).intersection(map(str.lower, path.suffixes)):
        return "jsgf"
    for _, line in islice(read_lines(path, what="grammar"), 200):
        if line.strip().lower() == "\\data\\":
            return "ngram"
        if line.strip().lower().startswith(("#jsgf", "public <")):
            return "jsgf"
    return "phrases"


def compile_source(
    source: Source, compiler: GrammarCompiler, transcripts: Sentences, given: Given | None = None
) -> Compiled:
    if source.path is None:
        return compile_sentences(
            transcripts, "the transcripts", compiler, source.guess_missing, source.order, given
        )
    if source.kind == "ngram":
        return _compile_ngram(
            read_arpa(source.path), source.path, compiler, source.guess_missing, given
        )
    if source.kind == "jsgf":
        return compiler.jsgf_file(source.path, pronunciations=given)
    if (kind := kind_of(source.path)) != "phrases":
        flag = "--lm" if kind == "ngram" else "--grammar"
        raise GrammarError(f"{source.path} is not a list of phrases. Give it with {flag}.")
    return compiler.phrase_file(source.path, loop=source.loop, pronunciations=given)


def compile_sentences(
    sentences: Sentences,
    name: str,
    compiler: GrammarCompiler,
    guess: bool = False,
    order: int | None = None,
    given: Given | None = None,
) -> Compiled:
    """An n-gram of them. With `guess`, a word that the lexicon lacks is said as it is spelled."""
    if not any(word not in NOT_WORDS for words in sentences for word in words):
        raise GrammarError(f"{name} has no words. Give some text in the language.")
    ngram = estimate_ngram(sentences, order or best_order(sentences))
    return _compile_ngram(ngram, name, compiler, guess, given)


def best_order(sentences: Sentences) -> int:
    """By the cost of every tenth sentence under a model of the others."""
    spoken = sorted(filter(None, ([w for w in words if w not in NOT_WORDS] for words in sentences)))
    held, kept = spoken[9::10], [words for n, words in enumerate(spoken) if n % 10 != 9]
    if not held:
        return 2
    best = math.inf
    for order in range(1, HIGHEST_ORDER + 1):
        ngram = estimate_ngram(kept, order)
        costs = [
            ngram.cost(words[max(at + 1 - order, 0) : at], words[at])
            for words in ((START, *sentence, END) for sentence in held)
            for at in range(1, len(words))
        ]
        known = [cost for cost in costs if cost < math.inf]
        if (cost := sum(known) / len(known)) > best - WORTH_AN_ORDER:
            return order - 1
        best = cost
    return HIGHEST_ORDER


def _compile_ngram(
    ngram: NGram, name: object, compiler: GrammarCompiler, guess: bool, given: Given | None
) -> Compiled:
    pronouncer, listed = compiler.pronouncer, as_lexicon(given)
    derives = guess or pronouncer.spells
    missing = []

    def find(word: str) -> str | None:
        if found := pronouncer.lexicon.find(word) or listed.find(word):
            return found
        if derives and pronouncer.can_derive(word):
            return word
        missing.append(word)
        return None

    spellings = {word: find(word) for word in ngram.words()}
    try:
        grammar = ngram_grammar(ngram, spellings.get)
    except GrammarError as error:
        raise GrammarError(f"{name}: {error}") from None
    if missing:
        cure = "" if derives else ", or pass --guess-missing to derive them from their spelling"
        warnings.warn(
            f"{name}: {len(missing)} of {len(spellings)} words have no pronunciation and are "
            f"left out: {', '.join(missing[:10])}{'...' * (len(missing) > 10)}. "
            f"Give theirs with --lexicon{cure}.",
            stacklevel=2,
        )
    total = len(ngram.costs)
    while True:
        try:
            graph = compiler.graph(grammar, max_phones=MAX_PHONES, pronunciations=listed)
            break
        except TooLargeError as error:
            if ngram.order == 1:
                raise GrammarError(f"{name}: {error}") from None
            excess = error.excess
        lexicon = pronouncer.lexicon_for(grammar.words(), listed)
        phones = {word: sum(len(way.phones) for way in lexicon[word]) for word in lexicon}
        spelled = sum(phones.get(word or "", 0) for arcs in grammar.arcs for word, _, _ in arcs)
        del grammar
        sizes = {word: phones[found] for word, found in spellings.items() if found in phones}
        ngram = prune_ngram(ngram, sizes, int(PRUNING_MARGIN * spelled / excess))
        grammar = ngram_grammar(ngram, spellings.get)
    if len(ngram.costs) < total:
        warnings.warn(
            f"{name} is too large for a graph, and was pruned from {total:,} n-grams to the "
            f"{len(ngram.costs):,} that matter most. Every word stays. To choose what is kept, "
            "prune it yourself, or use fewer pronunciations.",
            stacklevel=2,
        )
    # Some flat models list a bigram or two, for tools that insist on them.
    orders = Counter(map(len, ngram.costs))
    return Compiled(graph, uses_context=2 * orders[2] > orders[1], acceptor=grammar)
