"""How a model searches and judges its results."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SearchSettings:
    """A path costs its graph cost, plus `word_penalty` a word, less `acoustic_scale` times its
    log-likelihoods and HMM transition log-probabilities. `beam` is in those units."""

    acoustic_scale: float = 0.1
    word_penalty: float = 0.0
    beam: float = 13.0
    max_active: int = 3000
