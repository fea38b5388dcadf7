"""New runs of sounds from a few sentences, which a network would otherwise learn by heart.

In the middle of a phone, a phrase goes on from the middle of the same phone elsewhere. The phone's
first half still suits what came before it, and its second half what follows.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from phonecat.language.phones import PHONE_STATES
from phonecat_trainer.arrays import Floats, Ints
from phonecat_trainer.data.band_powers import Sound, joined

_CHOICES = 9  # places to go on from, of which the one that sounds most alike is taken


class Splicer:
    """`roots` holds the phone and the HMM state of each label."""

    def __init__(self, sounds: Sequence[Sound], roots: Ints) -> None:
        self._sounds = sounds
        self._joints: list[Ints] = []  # each sound's frames that lie in the middle of a phone
        self._phones: list[Ints] = []
        self._spectra: list[Floats] = []
        self._places: dict[int, list[tuple[int, int]]] = defaultdict(list)  # sound and joint
        for number, (powers, labels, _) in enumerate(sounds):
            edges = np.flatnonzero(np.diff(labels, prepend=-1, append=-1))
            middles = (edges[:-1] + edges[1:]) // 2
            phones, states = roots[labels[middles]].T
            inner = (phones > 0) & (states == PHONE_STATES // 2)
            self._joints.append(middles[inner])
            self._phones.append(phones[inner])
            self._spectra.append(powers[middles[inner]] ** 0.125)
            for joint, phone in enumerate(phones[inner].tolist()):
                self._places[phone].append((number, joint))

    def spliced(self, number: int, chance: float, rng: np.random.Generator) -> Sound:
        """Begins as that sound does, and leaps at each phone with that chance."""
        parts, first, joint, left = [], 0, -1, len(self._sounds[number].labels)
        while left > 0 and (joint := joint + rng.geometric(chance)) < len(self._joints[number]):
            last = self._joints[number][joint]
            parts.append(Sound(*(each[first:last] for each in self._sounds[number])))
            left -= last - first
            number, joint = self._sequel(number, joint, rng)
            first = self._joints[number][joint]
        return joined([*parts, Sound(*(each[first:] for each in self._sounds[number]))])

    def _sequel(self, number: int, joint: int, rng: np.random.Generator) -> tuple[int, int]:
        places, here = self._places[int(self._phones[number][joint])], self._spectra[number][joint]
        drawn = [places[int(index)] for index in rng.integers(len(places), size=_CHOICES)]
        others = [place for place in drawn if place[0] != number] or [(number, joint)]
        spectra = np.array([self._spectra[sound][at] for sound, at in others])
        return others[int(np.square(spectra - here).sum(axis=1).argmin())]
