"""An acoustic model held in memory, as libphonecat's acoustics.h describes it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phonecat.core import ffi, lib
from phonecat.core.pack import Arrays, pack, unpack
from phonecat.errors import ModelError


def floats(array: NDArray[Any]) -> Any:
    """A `float *` to the array, or to a float32 copy that lives as long as the pointer."""
    return ffi.from_buffer("float[]", np.ascontiguousarray(array, np.float32))


class Frontend:
    """Samples to cepstra, and cepstra to features, by the arrays named `frontend.*`."""

    _frontend_only = True

    def __init__(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        self.content = pack(arrays)
        self.arrays: Arrays = unpack(self.content)
        problem = ffi.new("char **")
        pointer = lib.pc_acoustics_new(
            self.content, len(self.content), self._frontend_only, problem
        )
        if not pointer:
            cause = ffi.string(problem[0]).decode()
            raise ModelError(f"The acoustic model cannot be used: {cause}. Train it again.")
        self.pointer = ffi.gc(pointer, lib.pc_acoustics_free)
        self.sample_rate = int(self.arrays["frontend.sample_rate"].item())
        self.feature_count = len(self.arrays["frontend.transform.values"])
        self._cepstrum_count = int(self.arrays["frontend.cepstra"].item())

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.arrays,)

    def cepstra(self, samples: NDArray[np.floating]) -> NDArray[np.float32]:
        frames = lib.pc_frame_count(self.pointer, len(samples))
        cepstra = np.empty((frames, self._cepstrum_count), np.float32)
        if not lib.pc_compute_cepstra(self.pointer, floats(samples), len(samples), floats(cepstra)):
            raise MemoryError
        return cepstra

    def features(
        self, cepstra: NDArray[np.float32], bounds: NDArray[np.int64] | None = None
    ) -> NDArray[np.float32]:
        """`bounds` cuts the frames into utterances. Without it they are one."""
        edges = np.array([0, len(cepstra)] if bounds is None else bounds, np.int64)
        if cepstra.shape != (edges[-1], self._cepstrum_count):
            raise ValueError(f"cepstra of shape {cepstra.shape} do not fit this front end")
        features = np.empty((len(cepstra), self.feature_count), np.float32)
        if not lib.pc_compute_features(
            self.pointer,
            floats(cepstra),
            ffi.from_buffer("int64_t[]", edges),
            len(edges) - 1,
            floats(features),
        ):
            raise MemoryError
        return features


class Acoustics(Frontend):
    """A front end with tied states to score."""

    _frontend_only = False

    @property
    def state_count(self) -> int:
        return self.arrays["stay"].size

    def score(self, features: NDArray[np.float32]) -> NDArray[np.float32]:
        """Log-likelihoods: (frames, states)."""
        if features.shape[1:] != (self.feature_count,):
            raise ValueError(f"features of shape {features.shape} do not fit this model")
        scores = np.empty((len(features), self.state_count), np.float32)
        if not lib.pc_score_frames(self.pointer, floats(features), len(features), floats(scores)):
            raise MemoryError
        return scores
