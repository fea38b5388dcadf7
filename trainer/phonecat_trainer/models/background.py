"""How the network's outputs follow one another in ordinary speech, which keywords must beat."""

from dataclasses import dataclass

from phonecat.core.pack import Arrays
from phonecat_trainer.arrays import Floats, Ints
from phonecat_trainer.engine.archive import stored


@stored
@dataclass(frozen=True)
class Background:
    """A bigram from one step to the next, as libphonecat's background.h describes it."""

    starts: Ints  # (outputs + 1,)
    targets: Ints
    chances: Floats

    def arrays(self) -> Arrays:
        return {}
