"""What a run says of its phones and states, with no need of the recordings."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from phonecat.language.phones import (
    ALONE,
    BEGIN,
    END,
    INSIDE,
    LEFT,
    PHONE,
    PHONE_STATES,
    RIGHT,
    SILENCE_STATES,
    STATE,
)
from phonecat_trainer.arrays import Floats, Ints
from phonecat_trainer.models.kmeans import centres_of, kmeans
from phonecat_trainer.models.subspace import SubspaceModel
from phonecat_trainer.models.tree import state_roots
from phonecat_trainer.run import Run


@dataclass(frozen=True)
class Usage:
    """By the training transcripts, with each word in its likeliest pronunciation."""

    occurrences: Ints  # (phones,)
    words: Ints  # (phones,): how many different words have the phone
    state_phones: Ints  # (states,)
    state_names: list[str]  # each by the commonest of its triphones
    state_uses: Ints

    @classmethod
    def of(cls, run: Run) -> "Usage":
        phones = run.tying.phones
        numbers = {phone: number for number, phone in enumerate(phones)}
        spoken = {
            word: [numbers[p] for p in max(run.lexicon[word], key=lambda p: p.probability).phones]
            for word in {word for words in run.transcripts for word in words}
        }
        triphones: Counter[tuple[int, ...]] = Counter()
        for words in run.transcripts:
            chain = [0, *(phone for word in words for phone in spoken[word]), 0]
            places = [place for word in words for place in _positions(len(spoken[word]))]
            triphones.update(
                zip(chain[1:], places, [0] * len(places), chain, chain[2:], strict=False)
            )
        common = sorted(triphones, key=lambda each: (-triphones[each], each))
        contexts = np.array(common, np.int64).reshape(-1, 5).repeat(PHONE_STATES, axis=0)
        contexts[:, STATE] = np.arange(len(contexts)) % PHONE_STATES
        counts = np.repeat([triphones[each] for each in common], PHONE_STATES)

        roots, states = state_roots(run.tying), run.tying.lookup(contexts)
        names = [f"{phones[phone]}, state {state + 1}" for phone, state in roots]
        for state, row in zip(*np.unique(states, return_index=True), strict=True):
            if state >= SILENCE_STATES:
                left, phone, right = (phones[p] for p in contexts[row, [LEFT, PHONE, RIGHT]])
                names[state] = f"{left} − {phone} + {right}, state {roots[state, 1] + 1}"
        in_words = [phone for each in spoken.values() for phone in set(each)]
        return cls(
            np.bincount(contexts[:, PHONE], counts, len(phones)).astype(int) // PHONE_STATES,
            np.bincount(np.array(in_words, int), minlength=len(phones)),
            roots[:, 0],
            names,
            np.bincount(states, counts, len(roots)).astype(int),
        )


def _positions(length: int) -> list[int]:
    return [ALONE] if length == 1 else [BEGIN, *[INSIDE] * (length - 2), END]


def state_vectors(model: SubspaceModel) -> Floats:
    """Each state's substates, averaged by their weights."""
    return np.add.reduceat(model.vectors * model.substate_weights[:, None], model.bounds[:-1])


def own_clusters(run: Run) -> Ints:
    """Each phone's cluster in a phone-CAT model. -1 if it has none, as in a borrowed model."""
    clusters, chosen = run.system.subspace.clusters, run.options.phone_clusters or {}
    numbers = {name: number for number, name in enumerate(clusters.names if clusters else ())}
    return np.array([numbers.get(chosen.get(phone, phone), -1) for phone in run.tying.phones])


def phone_classes(vectors: Floats, phones: Ints, count: int) -> dict[int, int]:
    """k-means on the mean vector of each of these phones."""
    present, owners = np.unique(phones, return_inverse=True)
    centres = centres_of(vectors, np.ones(len(vectors)), owners)
    labels = kmeans(centres, np.ones(len(centres)), np.zeros(len(centres), int), count)
    return dict(zip(present.tolist(), labels.tolist(), strict=True))
