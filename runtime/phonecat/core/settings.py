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
    borrowed_frames: float = 10.0  # this tempers the worst word's misfit
    state_weight: float = 0.0  # in judged frames; with 0, `match_weights` has two values
    rivals_share: float = 0.0  # of the densities' misfits in words that is added to a network's
    even_match: float = 0.5  # higher where the weights were fitted to be lenient


@dataclass(frozen=True)
class PolicySettings:
    """For libphonecat's vad.h and level.h, and the rest of its confidence.h."""

    vad_threshold: float
    background_db: float
    unmatched_db: float
    forgetting_db: float
    stray_db: float
    word_allowance: float
    pause_share: float
    steady_misfit: float
    unvoiced_confidence: float


@dataclass(frozen=True)
class KeywordSettings:
    """For libphonecat's keyword_search.h and filler.h."""

    weights: tuple[float, ...]
    part_weights: tuple[float, ...]
    allowance: float
    largest_misfit: float
    beam: float
    overlap: float
    long_phrase: float
    filler_leak: float
    filler_scale: float
    filler_prior: float


def pack_settings(
    search: SearchSettings,
    calibration: Calibration,
    policy: PolicySettings | None = None,
    keywords: KeywordSettings | None = None,
) -> bytes:
    """A model folder's settings.pack. A part that is left out is read as a released model's is."""
    values = {**asdict(search), "lattice_beam": LATTICE_BEAM, **asdict(calibration)}
    if policy:
        values |= asdict(policy)
    if keywords:
        values |= {f"keywords.{name}": value for name, value in asdict(keywords).items()}
    return pack({name: np.array(value, np.float32) for name, value in values.items()})
