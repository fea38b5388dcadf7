"""A whole acoustic model: features, tied states, their densities and their transitions."""

from dataclasses import dataclass

import numpy as np

from phonecat.core.acoustics import Acoustics
from phonecat.phones import Tying
from phonecat_trainer.arrays import Floats
from phonecat_trainer.engine.archive import stored
from phonecat_trainer.models.features import Features
from phonecat_trainer.models.gmm import Gmm
from phonecat_trainer.models.subspace import SubspaceModel

stored(Tying)


@stored
@dataclass(frozen=True)
class System:
    features: Features
    tying: Tying
    densities: Gmm | SubspaceModel
    stay: Floats  # (states,): the probability of the self-loop

    @property
    def kind(self) -> str:
        if isinstance(self.densities, Gmm):
            return "gmm"
        return "phonecat" if self.densities.clusters else "sgmm"

    @property
    def gmm(self) -> Gmm:
        if not isinstance(self.densities, Gmm):
            raise TypeError("this system is a subspace model")
        return self.densities

    @property
    def subspace(self) -> SubspaceModel:
        if isinstance(self.densities, Gmm):
            raise TypeError("this system is a GMM")
        return self.densities

    def acoustics(self) -> Acoustics:
        """As the C library scores it, in training and on the device alike."""
        return Acoustics(
            {
                **self.features.arrays(),
                **self.densities.arrays(),
                "first_unit": self.densities.bounds.astype(np.uint32),
                "stay": np.log(self.stay).astype(np.float32),
                "leave": np.log1p(-self.stay).astype(np.float32),
            }
        )
