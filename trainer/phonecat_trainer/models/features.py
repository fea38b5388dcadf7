"""The front end's settings, and the affine transform from a window of cepstra to features."""

from dataclasses import dataclass, replace

import numpy as np

from phonecat.core.acoustics import Frontend
from phonecat.core.pack import Arrays
from phonecat_trainer.arrays import Floats
from phonecat_trainer.engine.archive import stored
from phonecat_trainer.models.quantise import number, padded, quantised

DELTA_CEPSTRA = 13


@stored
@dataclass(frozen=True)
class Analysis:
    """How samples become cepstra."""

    sample_rate: int
    mel_bins: int
    cepstra: int
    low_hz: float
    high_hz: float
    pitch: bool = False  # the last two of the cepstra are pitch and voicing

    @classmethod
    def of(cls, frontend: Frontend) -> "Analysis":
        kinds = cls.__annotations__.items()
        return cls(*(kind(frontend.arrays[f"frontend.{name}"].item()) for name, kind in kinds))


@stored
@dataclass(frozen=True)
class Features:
    """How cepstra become features. cmn.h explains the prior and the rest."""

    analysis: Analysis
    context: int
    prior_frames: float
    prior: Floats  # (cepstra,)
    rest: Floats  # (cepstra,)
    transform: Floats  # (features, window), window = (2 context + 1) cepstra
    offset: Floats  # (features,)

    @classmethod
    def plain(cls, analysis: Analysis, context: int = 0, prior_frames: float = 1) -> "Features":
        zeros = np.zeros(analysis.cepstra)
        return cls(analysis, context, prior_frames, zeros, zeros, zeros, zeros).spliced()

    def spliced(self) -> "Features":
        """The normalised window itself."""
        return self.transformed(np.eye((2 * self.context + 1) * self.analysis.cepstra))

    def with_deltas(self) -> "Features":
        """Cepstra, and their first and second regressions over two frames each side."""
        slope = np.arange(-2, 3) / 10
        filters = [np.ones(1), slope, np.convolve(slope, slope)]
        taps = np.array([np.pad(taps, self.context - len(taps) // 2) for taps in filters])
        return self.transformed(np.kron(taps, np.eye(self.analysis.cepstra)[:DELTA_CEPSTRA]))

    def transformed(self, transform: Floats) -> "Features":
        rows = padded(transform, axis=0)
        return replace(self, transform=rows, offset=np.zeros(len(rows)))

    def then(self, matrix: Floats, centre: Floats | None = None) -> "Features":
        """The features matrix (x - centre)."""
        offset = self.offset if centre is None else self.offset - centre
        return replace(self, transform=matrix @ self.transform, offset=matrix @ offset)

    def arrays(self) -> Arrays:
        numbers = vars(self.analysis) | {"context": self.context, "prior_frames": self.prior_frames}
        return {
            **{f"frontend.{name}": number(value) for name, value in numbers.items()},
            "frontend.prior": self.prior.astype(np.float32),
            "frontend.rest": self.rest.astype(np.float32),
            **quantised("frontend.transform", self.transform, self.offset),
        }

    def frontend(self) -> Frontend:
        return Frontend(self.arrays())
