"""The compiler against a brute-force listing of every way to say every sentence."""

import itertools
import math
import random

import numpy as np
import pytest

from phonecat.core.graph import NO_STATE, PAUSE_START, WORD_START
from phonecat.errors import GrammarError
from phonecat.graph import (
    WordAcceptor,
    compile_alignment,
    compile_graph,
    compiler,
    merging,
    phrase_grammar,
    pieces,
)
from phonecat.graph.phone_network import NOISE_PROBABILITY
from phonecat.language.lexicon import Pronunciation
from phonecat.language.phones import ALONE, BEGIN, END, INSIDE, NOISE, SILENCE, Tying

PHONES = (SILENCE, "a", "b", "c")


@pytest.fixture(params=[None, 1, 60], ids=["whole", "smallest pieces", "pieces"])
def route(request, monkeypatch):
    """Sends small grammars the way that large ones go."""
    if request.param:
        monkeypatch.setattr(compiler, "WHOLE_ARCS", 0)
        monkeypatch.setattr(pieces, "PIECE_ARCS", request.param)
        monkeypatch.setattr(merging, "BLOCK_STATES", 50)


def random_tying(seed, states, phones=PHONES):
    """Few states make different phones, and so different words, sound the same."""
    generator = np.random.default_rng(seed)
    shape = (len(phones), len(phones))
    return Tying.from_grids(phones, lambda *_: 5 + generator.integers(states, size=shape))


def random_lexicon(chance):
    def way(phones):
        return Pronunciation(phones, chance.uniform(0.2, 1), chance.choice([None, 0.1, 0.8]))

    def phones():
        return tuple(chance.choices("abc", k=chance.randint(1, 3)))

    lexicon = {word: [way(p) for p in sorted({phones(), phones()})] for word in "wxy"}
    return {**lexicon, "z": [way(lexicon["w"][0].phones)]}


def random_grammar(chance):
    grammar = WordAcceptor([[] for _ in range(4)], {3: chance.random(), chance.randrange(3): 1.5})
    for state in range(3):
        grammar.arcs[state].append((chance.choice("wxyz"), chance.random(), state + 1))
        if chance.random() < 0.4:
            grammar.arcs[state].append((None, chance.random(), chance.randint(state + 1, 3)))
    for _ in range(3):
        arc = (chance.choice("wxyz"), chance.random(), chance.randrange(4))
        chance.choice(grammar.arcs).append(arc)
    return grammar


def sentences(grammar, most):
    found = {}

    def walk(state, words, cost):
        if state in grammar.finals:
            found[words] = min(found.get(words, math.inf), cost + grammar.finals[state])
        for word, own, target in grammar.arcs[state]:
            if word is None or len(words) < most:
                walk(target, words if word is None else (*words, word), cost + own)

    walk(0, (), 0.0)
    return found


def sayings(words, lexicon, silence, phones=PHONES, noise=False):
    """Each way as its cost and its phones: (phone, position, mark)."""
    quiet = (0, ALONE, PAUSE_START)

    def pauses(probability):
        yield -math.log(1 - probability), []
        probability *= 1 - NOISE_PROBABILITY * noise
        yield -math.log(probability), [quiet]
        if noise:
            cough = (phones.index(NOISE), ALONE, PAUSE_START)
            yield -math.log(probability * NOISE_PROBABILITY), [quiet, cough, quiet]

    def ways(word):
        for way in lexicon[word]:
            said = []
            for at, phone in enumerate(way.phones):
                last = at == len(way.phones) - 1
                position = [[INSIDE, END], [BEGIN, ALONE]][at == 0][last]
                said.append((phones.index(phone), position, WORD_START * (at == 0)))
            for cost, pause in pauses(way.silence_after or silence):
                yield cost - math.log(way.probability), said + pause

    for parts in itertools.product(pauses(silence), *map(ways, words)):
        yield sum(cost for cost, _ in parts), [phone for _, said in parts for phone in said]


def frames(said):
    """(context, mark) for each HMM state, with every way round silence's loop that can fit."""
    names = [0, *(phone for phone, _, _ in said), 0]
    options = []
    for at, (phone, position, mark) in enumerate(said):
        left, right = (names[at], names[at + 2]) if phone else (0, 0)
        runs = [[0, *[1, 2, 3] * turns, 4] for turns in range(1, 8)] if phone == 0 else [range(3)]
        options.append(
            [[((phone, position, s, left, right), mark * (s == 0)) for s in run] for run in runs]
        )
    for parts in itertools.product(*options):
        yield [state for part in parts for state in part]


def expected_paths(costs, lexicon, sound, limit, **options):
    found = {}
    for words, grammar_cost in costs.items():
        for cost, said in sayings(words, lexicon, 0.3, **options):
            if said and sum(3 if phone else 5 for phone, _, _ in said) <= limit:
                for states in frames(said):
                    if len(states) <= limit:
                        key = (words, tuple((sound(context), mark) for context, mark in states))
                        found[key] = min(found.get(key, math.inf), grammar_cost + cost)
    return found


def graph_paths(graph, sounds, limit):
    found = {}
    starts, marks, finals = graph.arc_starts.tolist(), graph.marks.tolist(), graph.finals.tolist()
    emitting = (graph.states != NO_STATE).tolist()
    arcs = list(
        zip(
            *(a.tolist() for a in (graph.arc_targets, graph.arc_words, graph.arc_costs)),
            strict=True,
        )
    )

    def walk(node, words, heard, cost):
        if finals[node] < math.inf:
            found[words, heard] = min(found.get((words, heard), math.inf), cost + finals[node])
        for target, word, own in arcs[starts[node] : starts[node + 1]]:
            said = (*words, graph.words[word - 1]) if word else words
            if not emitting[target]:
                assert (emitting[node] or target > node) and not marks[target]
                walk(target, said, heard, cost + own)
            elif len(heard) < limit:
                walk(target, said, (*heard, (sounds[target], marks[target])), cost + own)

    assert not emitting[0]
    walk(0, (), (), 0.0)
    return found


def tied(tying):
    cache = {}

    def sound(context):
        if context not in cache:
            cache[context] = int(tying.lookup(np.array([context]))[0])
        return cache[context]

    return sound


def assert_same_paths(found, expected):
    assert found.keys() == expected.keys()
    assert max(abs(found[key] - expected[key]) for key in expected) < 0.01


@pytest.mark.parametrize("seed", range(24))
def test_a_decoding_graph_has_exactly_the_paths_of_its_grammar(seed, route):
    chance = random.Random(seed)
    lexicon, grammar = random_lexicon(chance), random_grammar(chance)
    tying = random_tying(seed, [1, 3, 200][seed % 3])
    graph = compile_graph(grammar, lexicon, tying, silence_probability=0.3)
    costs = {**sentences(grammar, 4), (): 0.0}
    expected = expected_paths(costs, lexicon, tied(tying), 14)
    assert_same_paths(graph_paths(graph, graph.states.tolist(), 14), expected)


def test_a_pause_may_hold_a_noise_that_is_no_word(route):
    phones = (*PHONES, NOISE)
    tying, lexicon = random_tying(0, 200, phones), {"w": [Pronunciation(("a",))]}
    graph = compile_graph(phrase_grammar(["w"]), lexicon, tying, silence_probability=0.3)
    costs = {(): 0.0, ("w",): 0.0}
    expected = expected_paths(costs, lexicon, tied(tying), 19, phones=phones, noise=True)
    assert_same_paths(graph_paths(graph, graph.states.tolist(), 19), expected)


@pytest.mark.parametrize("seed", range(9))
def test_an_alignment_graph_has_exactly_the_contexts_of_its_transcript(seed):
    chance = random.Random(seed)
    lexicon, words = random_lexicon(chance), tuple(chance.choices("wxyz", k=seed % 3))
    graph, contexts = compile_alignment(words, lexicon, PHONES, silence_probability=0.3)
    expected = expected_paths({words: 0.0}, lexicon, tuple, 25)
    assert_same_paths(graph_paths(graph, list(map(tuple, contexts.tolist())), 25), expected)
    assert ((contexts[:, 0] < 0) == (graph.states == NO_STATE)).all()


def test_the_unknown_word_is_any_run_of_phones(route):
    tying = Tying.monophone(PHONES)
    graph = compile_graph(phrase_grammar(["w [unk]"]), {"w": [Pronunciation(("a",))]}, tying)
    heard = {
        (tuple(PHONES[(state - 2) // 3] for state, _ in sounds[::3]), tuple(m for _, m in sounds))
        for words, sounds in graph_paths(graph, graph.states.tolist(), 9)
        if words == ("w", "[unk]")
    }
    runs = [run for size in (1, 2) for run in itertools.product("abc", repeat=size)]
    assert heard == {(("a", *run), (1, 0, 0, 1, 0, 0, 0, 0, 0)[: 3 + 3 * len(run)]) for run in runs}


def test_phrases_share_their_beginnings_and_endings(route):
    lexicon = {word: [Pronunciation(tuple(word))] for word in ("ab", "bc", "ca")}
    tying = Tying.monophone(PHONES)
    every = [" ".join(words) for words in itertools.product(lexicon, repeat=4)]
    one, all_81 = (compile_graph(phrase_grammar(p), lexicon, tying) for p in (every[:1], every))
    assert len(all_81.states) < 4 * len(one.states)


def test_a_likely_branch_shows_on_its_first_arc(route):
    lexicon = {word: [Pronunciation(tuple(word))] for word in ("aaa", "aab", "aac", "bbb")}
    graph = compile_graph(phrase_grammar(list(lexicon)), lexicon, Tying.monophone(PHONES))
    leaving = slice(*graph.arc_starts[:2])
    costs = dict(
        zip(graph.states[graph.arc_targets[leaving]], graph.arc_costs[leaving], strict=True)
    )
    assert costs[8] - costs[5] == pytest.approx(math.log(3), abs=0.01)


def test_a_dead_end_is_left_out(route):
    lexicon = {word: [Pronunciation(tuple(word))] for word in ("ab", "cc")}
    grammar = WordAcceptor([[("ab", 0.0, 1), ("cc", 0.0, 2)], [], [("cc", 0.0, 2)]], {1: 0.0})
    graph = compile_graph(grammar, lexicon, Tying.monophone(PHONES))
    assert set(graph.states.tolist()) == {*range(11), NO_STATE}


def test_states_whose_hashes_collide_stay_apart(monkeypatch):
    chance, tying = random.Random(3), random_tying(3, 200)
    lexicon, grammar = random_lexicon(chance), random_grammar(chance)
    graphs = [compile_graph(grammar, lexicon, tying)]
    monkeypatch.setattr(compiler, "WHOLE_ARCS", 0)
    monkeypatch.setattr(merging, "_MIXER", np.uint64(0))
    graphs.append(compile_graph(grammar, lexicon, tying))
    assert_same_paths(*(graph_paths(graph, graph.states.tolist(), 14) for graph in graphs))


def test_a_graph_made_in_pieces_is_hardly_larger(monkeypatch):
    chance, phones = random.Random(0), (SILENCE, *"abcdefghij")
    words = ["".join(chance.choices(phones[1:], k=chance.randint(2, 7))) for _ in range(300)]
    lexicon = {word: [Pronunciation(tuple(word))] for word in words}
    grammar = phrase_grammar([chance.choices(words, k=3) for _ in range(400)])
    whole = compile_graph(grammar, lexicon, random_tying(0, 60, phones))
    monkeypatch.setattr(compiler, "WHOLE_ARCS", 0)
    monkeypatch.setattr(pieces, "PIECE_ARCS", 1000)
    joined = compile_graph(grammar, lexicon, random_tying(0, 60, phones))
    assert len(joined.arc_targets) < 1.05 * len(whole.arc_targets)


def test_a_missing_word_or_phone_is_named():
    with pytest.raises(GrammarError, match="'v' has no pronunciation"):
        compile_alignment(["v"], {}, PHONES)
    with pytest.raises(GrammarError, match="'v' has the phone 'q'"):
        compile_alignment(["v"], {"v": [Pronunciation(("q",))]}, PHONES)


def test_a_grammar_too_large_when_spelled_out_is_refused():
    lexicon = {"w": [Pronunciation(("a",) * 200)]}
    with pytest.raises(GrammarError, match="6,000,000 phones"):
        compile_graph(phrase_grammar([["w"] * 30_000]), lexicon, Tying.monophone(PHONES))
