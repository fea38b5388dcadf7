"""The compiler and search for keywords, against a slow search that works from the phones."""

from functools import cache
from itertools import product

import numpy as np
import pytest

from phonecat import Model
from phonecat.language.phones import BEGIN, END, INSIDE
from phonecat.loaded import loaded
from phonecat.spotting.stages import sightings

WAYS = ("S T AA P", "S T EY")
ALLOWANCE, LARGEST = 2.0, 7.0
SETTINGS = {"allowance": ALLOWANCE, "largest_misfit": LARGEST, "beam": 1e4, "shared": 0.5}


def chain(tying, way):
    """The tied states that each HMM state may have, with any neighbours at the word's ends."""
    phones, anything = (
        [tying.phones.index(phone) for phone in way.split()],
        range(len(tying.phones)),
    )
    around = [anything, *([phone] for phone in phones), anything]
    places = [BEGIN, *[INSIDE] * (len(phones) - 2), END]
    return [
        tying.lookup(np.array([*product([phone], [place], [state], around[at], around[at + 2])]))
        for at, (phone, place) in enumerate(zip(phones, places, strict=True))
        for state in range(3)
    ]


def cheapest(states, misfits):
    """The cost, first frame, end and the phones' mean misfits, of the best path of all."""
    fits = (
        np.stack([misfits[:, each].min(axis=1) for each in states]).clip(max=LARGEST).repeat(3, 1)
    )

    @cache
    def best(count, end):
        """Through the first `count` states, with the frames at which they begin."""
        if not count:
            return 0.0, ()
        ways = (
            (cost + (fits[count - 1, start:end] - ALLOWANCE).sum(), (*starts, start))
            for start in range(count - 1, end)
            for cost, starts in [best(count - 1, start)]
        )
        return min(ways)

    (cost, starts), end = min((best(len(states), end), end) for end in range(12, fits.shape[1] + 1))
    edges = [*starts, end]
    along = [fits[n, edges[n] : edges[n + 1]] for n in range(len(states))]
    means = [np.concatenate(along[n : n + 3]).mean() for n in range(0, len(states), 3)]
    return cost, starts[0], end, means


@pytest.mark.parametrize("said", range(len(WAYS)))
def test_the_search_finds_the_cheapest_path(said):
    model, rng = Model(), np.random.default_rng(said)
    tying = loaded(model).compiler.tying
    chains = [chain(tying, way) for way in WAYS]
    misfits = rng.uniform(3, 12, (20, tying.state_count)).astype(np.float32)
    for step, states in enumerate(chains[said], 4):
        misfits[step, rng.choice(states)] = rng.uniform(0, 1.5)
    keywords = model.compile_keywords({"halt": 0.5}, pronunciations={"halt": WAYS})
    ((seen,),) = sightings(keywords, SETTINGS | {"weights": [-10, -1, 0, 0, 0]}, 0.5, [misfits])
    cost, start, end, means = min(cheapest(states, misfits) for states in chains)
    assert (seen.start, seen.end, seen.log_odds) == pytest.approx(
        (start, end, -10 - cost), abs=1e-3
    )
    assert seen.cues[:6] == pytest.approx(
        (1, cost, sum(means), len(means), 0, max(means)), abs=1e-3
    )


@pytest.mark.parametrize(("before", "after"), [(0, 0), (1, 0), (0, 1), (1, 1)])
def test_pauses_around_a_phrase_add_to_its_odds(before, after):
    model = Model()
    tying = loaded(model).compiler.tying
    misfits = np.full((28, tying.state_count), 20, np.float32)
    for step, states in enumerate(chain(tying, WAYS[0]), 8):
        misfits[step, states] = 0
    misfits[:8, 2], misfits[20:, 2] = 20 * (1 - before), 20 * (1 - after)
    keywords = model.compile_keywords({"halt": 0.5}, pronunciations={"halt": WAYS[:1]})
    settings = SETTINGS | {"weights": [-70, -1, 0, 0, 0, 0, 3, 0.5]}
    ((seen,),) = sightings(keywords, settings, 0.5, [misfits])
    assert (seen.start, seen.end) == (24, 60)
    assert seen.log_odds == pytest.approx(2 + 3 * before + 0.5 * after, abs=1e-3)
