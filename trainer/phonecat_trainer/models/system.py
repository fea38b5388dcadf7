"""A whole acoustic model: features, tied states, their densities and their transitions."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from phonecat.core.acoustics import Acoustics
from phonecat.core.pack import Arrays
from phonecat.language.phones import Tying
from phonecat_trainer.arrays import Floats, Ints
from phonecat_trainer.engine.archive import stored
from phonecat_trainer.models.features import Features
from phonecat_trainer.models.gmm import Gmm
from phonecat_trainer.models.network import Network
from phonecat_trainer.models.subspace import SubspaceModel

stored(Tying)


class Densities(Protocol):
    """What a kind of model gives to all but the stages that train it. In C: densities.h."""

    @property
    def kind(self) -> str:
        """As `--model` names it."""

    @property
    def bounds(self) -> Ints:
        """Each state's run of units, which are Gaussians or substates: (states + 1,)."""

    @property
    def language_weight(self) -> float:
        """The usual weight of a grammar's costs against these log-likelihoods."""

    def sizes(self) -> dict[str, int]: ...

    def parameter_counts(self) -> dict[str, int]: ...

    def state_means(self) -> Floats:
        """The mean of each state's whole density: (states, features)."""

    def arrays(self) -> Arrays:
        """Its part of acoustics.pack."""


@stored
@dataclass(frozen=True)
class System:
    features: Features
    tying: Tying
    densities: Densities
    stay: Floats  # (states,): the probability of the self-loop
    network: Network | None = None

    @property
    def kind(self) -> str:
        return self.densities.kind

    @property
    def gmm(self) -> Gmm:
        if not isinstance(self.densities, Gmm):
            raise TypeError("this system is a subspace model")
        return self.densities

    @property
    def subspace(self) -> SubspaceModel:
        if not isinstance(self.densities, SubspaceModel):
            raise TypeError("this system is a GMM")
        return self.densities

    def acoustics(self) -> Acoustics:
        """As the C library scores it, in training and on the device alike."""
        return Acoustics(
            {
                **self.features.arrays(),
                **self.densities.arrays(),
                **(self.network.arrays() if self.network else {}),
                "first_unit": self.densities.bounds.astype(np.uint32),
                "stay": np.log(self.stay).astype(np.float32),
                "leave": np.log1p(-self.stay).astype(np.float32),
            }
        )
