"""How a model searches and judges its results."""

from dataclasses import asdict, dataclass

import numpy as np

from phonecat.core.pack import pack

LATTICE_BEAM = 8.0  # how much more than the best path an alternative may cost


@dataclass(frozen=True)
class SearchSettings:
    """A path costs its graph cost, plus `word_penalty` a word, less `acoustic_scale` times its
    log-likelihoods and HMM transition log-probabilities. `beam` is in those units."""

    acoustic_scale: float = 0.1
    word_penalty: float = 0.0
    beam: float = 13.0
    max_active: int = 3000


@dataclass(frozen=True)
class Calibration:
    """Weights for the cues of libphonecat's confidence.h."""

    garbage_period: int  # every state is scored once in this many frames
    word_weights: tuple[float, ...]
    match_weights: tuple[float, ...]
    utterance_weights: tuple[float, ...]
    borrowed_frames: float = 10.0  # these two temper the worst word's misfit
    allowance: float = 0.0
    densities_share: float = 0.0  # of their misfits in words that is added to a network's


def pack_settings(search: SearchSettings, calibration: Calibration) -> bytes:
    """The content of a model folder's settings.pack."""
    values = {**asdict(search), "lattice_beam": LATTICE_BEAM, **asdict(calibration)}
    return pack({name: np.array(value, np.float32) for name, value in values.items()})
