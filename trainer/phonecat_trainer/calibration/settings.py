"""A new model's settings, with the values that are fitted once for all models of a kind."""

from dataclasses import replace
from pathlib import Path

from phonecat.core.acoustics import Acoustics
from phonecat.core.pack import unpack
from phonecat.core.settings import (
    Calibration,
    KeywordSettings,
    PolicySettings,
    SearchSettings,
    pack_settings,
)

POLICY = PolicySettings(
    vad_threshold=0.4,  # under a half, to miss little in noise
    background_db=14.0,  # about where the talkers begin that the network learns to ignore
    unmatched_db=6.0,
    forgetting_db=0.5,
    stray_db=9.0,
    word_allowance=0.15,
    pause_share=0.75,
    steady_misfit=10.0,  # about that of speech outside the grammar
    unvoiced_confidence=0.3,
)

# scripts/fit_keyword_weights.py fits the weights, and docs/measurements/keywords.md says on what.
_KEYWORDS_WITH_FILLER = KeywordSettings(
    weights=(-4.6649, -0.0345, -0.4748, 0.8377, -0.3533, 0.0699, 0.0448, 1.6468, 1.7569),
    part_weights=(2.96, -1.68, -0.79, 2.18),
    allowance=2.5,
    largest_misfit=16.0,
    beam=100.0,
    overlap=0.5,
    long_phrase=1.0,
    filler_leak=0.03,
    filler_scale=1 / 3,
    filler_prior=0.6,
)
_KEYWORDS_WITH_NETWORK = replace(
    _KEYWORDS_WITH_FILLER,
    weights=(-6.2735, -0.0085, -0.6894, 1.4523, -0.4108, 0.2557, 0, 1.9221, 0.9675),
    part_weights=(2.5, -1.24, -0.49, 1.59),
    long_phrase=0.0,
)
_KEYWORDS_WITH_DENSITIES = replace(
    _KEYWORDS_WITH_NETWORK,
    weights=(-5.16, -0.0015, -0.348, 1.4, -0.01, 0, 0, 0, 0),
    part_weights=(0, 0, 0, 0),  # such a model misses too much to bear a second test
    allowance=5.0,
    largest_misfit=30.0,
    beam=200.0,
)


def search_settings_of(model: Path) -> SearchSettings:
    """Those that a model folder has for lists."""
    saved = unpack((model / "settings.pack").read_bytes())
    return SearchSettings(*(saved[e].item() for e in ("acoustic_scale", "word_penalty", "beam")))


def keyword_settings(acoustics: Acoustics) -> KeywordSettings:
    if acoustics.has_filler:
        return _KEYWORDS_WITH_FILLER
    return _KEYWORDS_WITH_NETWORK if acoustics.has_network else _KEYWORDS_WITH_DENSITIES


def settings_file(acoustics: Acoustics, search: SearchSettings, calibration: Calibration) -> bytes:
    """The content of settings.pack."""
    return pack_settings(search, calibration, POLICY, keyword_settings(acoustics))
