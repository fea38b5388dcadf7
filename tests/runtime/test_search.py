"""The beam search against a slow, obvious one."""

import dataclasses
import math

import numpy as np
import pytest
from toy_models import FEATURES, make_graph, random_acoustics, random_graph

from phonecat.core.graph import NO_STATE
from phonecat.core.graphfile import pack_graph, unpack_graph
from phonecat.core.search import Aligner, Decoder, NativeGraph, SearchSettings
from phonecat.errors import GrammarError

STATES = 9
WIDE = 1e4


def arcs_of(graph, node):
    span = slice(graph.arc_starts[node], graph.arc_starts[node + 1])
    columns = (graph.arc_targets, graph.arc_costs, graph.arc_words)
    return zip(*(column[span].tolist() for column in columns), strict=True)


def slow_search(graph, acoustics, scores, scale=0.1, penalty=0.0, grace=0):
    """The best complete path as (cost, words, nodes), with no pruning. None if there is none."""
    stay, leave = (acoustics.arrays[name][0].astype(float) for name in ("stay", "leave"))
    states = graph.states.tolist()

    def spread(node, cost, words, heard):
        """Each place that can be reached from `node` without spending a frame."""
        for target, arc_cost, label in arcs_of(graph, node):
            if heard or not graph.marks[target]:
                said = (*words, graph.words[label - 1]) if label else words
                way = (target, cost + arc_cost + (penalty if label else 0), said)
                yield way
                if states[target] == NO_STATE:
                    yield from spread(*way, heard)

    paths, endings = {0: (0.0, (), ())}, []
    for frame in range(len(scores) + grace + 1):
        heard, following = frame < len(scores), {}
        for node, (cost, words, nodes) in paths.items():
            left = cost - scale * leave[states[node]] if node else cost
            ways = list(spread(node, left, words, heard))
            if not heard:
                exits = [(node, left, words), *(way for way in ways if states[way[0]] == NO_STATE)]
                price = frame - len(scores)
                endings += [(c + float(graph.finals[n]) + price, w, nodes) for n, c, w in exits]
            if node:
                ways.append((node, cost - scale * stay[states[node]], words))
            for target, total, said in ways:
                if states[target] != NO_STATE:
                    total -= scale * float(scores[frame, states[target]]) if heard else 0
                    if total < following.get(target, (math.inf,))[0]:
                        following[target] = (total, said, (*nodes, target))
        paths = following
    return min((ending for ending in endings if ending[0] < math.inf), default=None)


def random_case(seed):
    rng = np.random.default_rng(seed)
    features = rng.normal(0, 2, (rng.integers(1, 30), FEATURES)).astype(np.float32)
    return random_acoustics(rng, STATES), random_graph(rng, STATES), features


@pytest.mark.parametrize("seed", range(40))
def test_alignment_finds_the_best_path(seed):
    acoustics, graph, features = random_case(seed)
    scores = acoustics.score(features)
    expected = slow_search(graph, acoustics, scores)
    found = Aligner(acoustics).align(graph, features, WIDE)
    if expected is None:
        assert found is None
        return
    nodes, log_likelihood = found
    # Neighbours that share a state tie, so compare states and not nodes.
    assert np.array_equal(graph.states[nodes], graph.states[list(expected[2])])
    along = scores[np.arange(len(nodes)), graph.states[nodes]]
    assert log_likelihood == pytest.approx(along.sum(), rel=1e-5)


def test_decoding_finds_the_best_words():
    settings = SearchSettings(acoustic_scale=0.3, word_penalty=-0.7, beam=WIDE)
    with_words = 0
    for seed in range(60):
        acoustics, graph, features = random_case(seed)
        scores = acoustics.score(features)
        if expected := slow_search(graph, acoustics, scores, 0.3, -0.7, grace=6):
            decoder = Decoder(acoustics, NativeGraph(graph), settings)
            assert decoder.decode(features) == decoder.decode_scores(scores) == list(expected[1])
            with_words += bool(expected[1])
    assert with_words > 30


def chain(states):
    arcs = [(node, node + 1, 0.0, 0) for node in range(len(states))]
    return make_graph([NO_STATE, *states], arcs, {len(states): 0.0})


def test_minutes_of_speech_align_through_many_collections_of_the_trace():
    rng = np.random.default_rng(0)
    acoustics = random_acoustics(rng, STATES)
    pool = rng.normal(0, 3, (3000, FEATURES)).astype(np.float32)
    scores = acoustics.score(pool)
    typical = (scores - np.sort(scores)[:, [-2]]).argmax(axis=0)
    states = np.arange(6000) * 2 % STATES
    truth = np.repeat(np.arange(len(states)), rng.integers(2, 8, len(states)))
    nodes, _ = Aligner(acoustics).align(chain(states), pool[typical[states[truth]]], 40.0)
    assert np.array_equal(nodes, truth + 1)


def test_too_few_frames_do_not_align_and_the_aligner_goes_on():
    aligner = Aligner(random_acoustics(np.random.default_rng(0), STATES))
    for frames in (0, 3):
        assert aligner.align(chain([1, 2, 3, 4]), np.zeros((frames, FEATURES)), WIDE) is None
    assert list(aligner.align(chain([1, 2, 3]), np.zeros((3, FEATURES)), WIDE)[0]) == [1, 2, 3]


@pytest.mark.parametrize(
    ("settings", "word"),
    [
        (SearchSettings(1.0, beam=20.0), "late"),
        (SearchSettings(1.0, beam=5.0), "early"),
        (SearchSettings(1.0, beam=20.0, max_active=1), "early"),
    ],
)
def test_pruning_drops_a_path_that_starts_badly(settings, word):
    acoustics = random_acoustics(np.random.default_rng(0), 2)
    arcs = [(0, 1, 0.0, 1), (0, 2, 0.0, 2)]
    graph = make_graph([NO_STATE, 0, 1], arcs, {1: 0.0, 2: 0.0}, ["early", "late"])
    scores = np.array([[0, -10], [-30, 0]], np.float32)
    assert Decoder(acoustics, NativeGraph(graph), settings).decode_scores(scores) == [word]


def test_a_graph_survives_its_pack():
    graph = random_case(1)[1]
    again = unpack_graph(pack_graph(graph))
    assert again.words == graph.words
    for name in ("states", "marks", "finals"):
        assert np.array_equal(getattr(again, name), getattr(graph, name))
    for node in range(len(graph.states)):
        assert sorted(arcs_of(again, node)) == sorted(arcs_of(graph, node))


def test_unsound_graphs_are_refused():
    with pytest.raises(GrammarError, match="out of order"):
        NativeGraph(make_graph([NO_STATE] * 2, [(0, 1, 0.0, 0), (1, 0, 0.0, 0)], {1: 0.0}))
    with pytest.raises(GrammarError, match="out of range"):
        NativeGraph(dataclasses.replace(chain([1]), arc_words=np.array([1], np.uint32)))
    aligner = Aligner(random_acoustics(np.random.default_rng(0), STATES))
    with pytest.raises(ValueError, match="states"):
        aligner.align(chain([STATES]), np.zeros((3, FEATURES)), WIDE)
