"""A name for the code that computes a result, so that no upgrade reuses what older code made."""

import hashlib
from functools import cache
from importlib import import_module, metadata
from pathlib import Path

TRAINING_PACKAGES = ("phonecat", "phonecat_trainer")
_LIBRARIES = ("numpy", "scipy", "soxr", "soundfile", "kaldifst")  # their results reach a stage's
_CODE_SUFFIXES = (".py", ".so", ".dll", ".dylib")


def fingerprint_of(*folders: Path) -> str:
    """Of the code in these folders, wherever they lie, and of the libraries' versions."""
    hasher = hashlib.sha256(repr([metadata.version(name) for name in _LIBRARIES]).encode())
    for folder in folders:
        for path in sorted(each for each in folder.rglob("*") if each.suffix in _CODE_SUFFIXES):
            hasher.update(path.relative_to(folder).as_posix().encode())
            hasher.update(hashlib.sha256(path.read_bytes()).digest())
    return hasher.hexdigest()[:24]


@cache
def code_fingerprint(packages: tuple[str, ...] = TRAINING_PACKAGES) -> str:
    # An editable install may spread one package over several folders.
    folders = {Path(place) for name in packages for place in import_module(name).__path__}
    return fingerprint_of(*sorted(folders, key=lambda folder: (folder.name, folder)))
