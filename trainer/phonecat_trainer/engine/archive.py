"""Dataclasses, tuples and arrays in an .npz file, with no pickle. The tree is JSON in `tree`."""

import hashlib
import io
import json
import zipfile
import zlib
from dataclasses import fields, is_dataclass
from pathlib import Path
from threading import Lock
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from phonecat.errors import ModelError
from phonecat.files import atomic_file

ClassT = TypeVar("ClassT", bound=type)
_CLASSES: dict[str, type] = {}
_parsing = Lock()
# The names in released runs, and today's. A field is CLASS.FIELD.
_RENAMED = {
    "Background": "Filler",
    "Network.background": "filler",
    "SpeakerClusters.doubt": "prior_frames",
}


def stored(cls: ClassT) -> ClassT:
    """Lets archives hold this dataclass. Its name and fields become part of the run format."""
    if _CLASSES.setdefault(cls.__name__, cls) is not cls:
        raise TypeError(f"two stored classes are called {cls.__name__}")
    return cls


def _encode(value: Any, arrays: dict[str, NDArray[Any]]) -> Any:
    if isinstance(value, np.ndarray):
        name = str(len(arrays))
        # A reloaded array must meet BLAS in the layout of a fresh one, or resuming changes bits.
        arrays[name] = np.ascontiguousarray(value)
        return {"array": name}
    if isinstance(value, np.generic):
        return value.item()
    if is_dataclass(value):
        if _CLASSES.get(name := type(value).__name__) is not type(value):
            raise TypeError(f"{name} cannot be saved, since it is not marked @stored")
        parts = {field.name: _encode(getattr(value, field.name), arrays) for field in fields(value)}
        return {"class": type(value).__name__, "fields": parts}
    if isinstance(value, dict):
        return {"items": {key: _encode(item, arrays) for key, item in value.items()}}
    if isinstance(value, tuple | list):
        return [_encode(item, arrays) for item in value]
    return value


def _read_array(arrays: zipfile.ZipFile, name: str) -> Any:
    content = io.BytesIO(arrays.read(f"{name}.npy"))
    # NumPy parses the header with `ast`, which some versions of Python 3.11 let threads corrupt.
    with _parsing:
        return np.load(content, allow_pickle=False)


def _decode(tree: Any, arrays: zipfile.ZipFile) -> Any:
    if isinstance(tree, list):
        return tuple(_decode(item, arrays) for item in tree)
    if not isinstance(tree, dict):
        return tree
    if "array" in tree:
        return _read_array(arrays, tree["array"])
    if "items" in tree:
        return {key: _decode(item, arrays) for key, item in tree["items"].items()}
    kind = _RENAMED.get(tree["class"]) or tree["class"]
    parts = {
        _RENAMED.get(f"{kind}.{name}", name): _decode(item, arrays)
        for name, item in tree["fields"].items()
    }
    return _CLASSES[kind](**parts)


def digest(value: Any) -> str:
    """A name for the value's whole content."""
    arrays: dict[str, NDArray[Any]] = {}
    hasher = hashlib.sha256(json.dumps(_encode(value, arrays)).encode())
    for array in arrays.values():
        hasher.update(f"{array.dtype}{array.shape}".encode())
        hasher.update(array.tobytes())
    return hasher.hexdigest()[:24]


def save(path: Path, value: Any) -> None:
    arrays: dict[str, Any] = {}
    tree = json.dumps(_encode(value, arrays)).encode()
    with atomic_file(path) as file:
        np.savez(file, tree=np.frombuffer(tree, np.uint8), **arrays)


def load(path: Path, cure: str = "Delete it and run `phonecat train` again.") -> Any:
    try:
        with zipfile.ZipFile(path) as arrays:
            return _decode(json.loads(_read_array(arrays, "tree").tobytes()), arrays)
    except FileNotFoundError as error:
        raise ModelError(
            f"{path} is missing. Run `phonecat train` again. On a cluster, every worker must see "
            "the run folder at this same path."
        ) from error
    except (
        OSError,
        EOFError,
        KeyError,
        TypeError,
        ValueError,
        NotImplementedError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise ModelError(f"{path} is damaged ({error}). {cure}") from error
