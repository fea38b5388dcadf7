"""Integer matrices with a scale for each row, the form that the C scorer reads."""

import numpy as np

from phonecat.core.pack import Arrays
from phonecat_trainer.arrays import Floats

LANES = 8


def padded(values: Floats, axis: int = -1) -> Floats:
    """With zeros along `axis`, up to a multiple of the scorer's vector width."""
    widths = [(0, 0)] * values.ndim
    widths[axis] = (0, -values.shape[axis] % LANES)
    return np.pad(values, widths)


def quantised(name: str, values: Floats, offsets: Floats | None = None) -> Arrays:
    largest = np.abs(values).max(axis=1)
    scales = np.where(largest > 1e-20, largest / 32767, 1).astype(np.float32)
    return {
        f"{name}.values": padded(np.rint(values / scales[:, None]).astype(np.int16)),
        f"{name}.scales": scales,
        f"{name}.offsets": np.asarray(scales * 0 if offsets is None else offsets, np.float32),
    }


def in_bytes(name: str, values: Floats, offsets: Floats) -> Arrays:
    """The same with 8 bits, which is enough for the network."""
    largest = np.abs(values).max(axis=1)
    scales = np.where(largest > 1e-20, largest / 127, 1).astype(np.float32)
    return {
        f"{name}.values": np.rint(values / scales[:, None]).astype(np.int8),
        f"{name}.scales": scales,
        f"{name}.offsets": offsets.astype(np.float32),
    }


def number(value: float) -> Floats:
    return np.array(value, np.float32)
