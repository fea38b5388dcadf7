"""Finding Whisper's weights: in a folder, in Hugging Face's cache, or on its hub."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from phonecat.errors import PhonecatError
from phonecat_trainer.teacher import HUB_NAME
from phonecat_trainer.teacher.graph import Weights

_REVISION = "973afd24965f72e36ca33b3055d56a652f456b4d"
_CONFIG, _WEIGHTS = "config.json", "model.safetensors"
_FOLDER_CURE = (
    f"Give --teacher a folder with {_CONFIG} and {_WEIGHTS} from https://huggingface.co/{HUB_NAME}"
)


@dataclass(frozen=True)
class Whisper:
    folder: Path
    heads: int
    layers: int

    @property
    def version(self) -> tuple[str, int, int]:
        """Changes when the weights do, and is far quicker than hashing them."""
        path = (self.folder / _WEIGHTS).resolve()
        return path.name, path.stat().st_size, path.stat().st_mtime_ns

    @contextmanager
    def weights(self) -> Iterator[Weights]:
        from safetensors import SafetensorError, safe_open

        path = self.folder / _WEIGHTS
        try:
            with safe_open(path, "np") as file:
                prefix = "model." * ("model.encoder.conv1.weight" in file.keys())  # noqa: SIM118
                yield lambda name: file.get_tensor(f"{prefix}encoder.{name}").astype(np.float32)
        except (SafetensorError, OSError, TypeError) as error:
            raise PhonecatError(f"{path} cannot be read ({error}). {_FOLDER_CURE}") from error


def find_whisper(name: str) -> Whisper:
    """`name` is `HUB_NAME`, or a folder."""
    downloads = name == HUB_NAME
    for package in ("onnxruntime", "safetensors", *["huggingface_hub"] * downloads):
        if not find_spec(package):
            raise PhonecatError(
                f"--teacher needs {package}. Install phonecat with its [teacher] extra."
            )
    folder = _download() if downloads else Path(name)
    try:
        config = json.loads((folder / _CONFIG).read_bytes())
        whisper = Whisper(folder, config["encoder_attention_heads"], config["encoder_layers"])
        if config["model_type"] != "whisper":
            raise ValueError
    except OSError as error:
        raise PhonecatError(f"{error.filename}: {error.strerror}. {_FOLDER_CURE}") from error
    except (ValueError, KeyError, TypeError) as error:
        raise PhonecatError(f"{folder / _CONFIG} is not Whisper's. {_FOLDER_CURE}") from error
    with whisper.weights() as weights:
        weights(f"layers.{whisper.layers - 1}.fc2.bias")
    return whisper


def _download() -> Path:
    """The hub's client keeps the files, and shows a progress bar."""
    os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")
    import huggingface_hub as hub

    names = (_CONFIG, _WEIGHTS)
    paths = [hub.try_to_load_from_cache(HUB_NAME, name, revision=_REVISION) for name in names]
    try:
        if not all(isinstance(path, str) for path in paths):
            # This fails at once, where a download would first try again for half a minute.
            hub.get_hf_file_metadata(hub.hf_hub_url(HUB_NAME, _CONFIG, revision=_REVISION))
            paths = [hub.hf_hub_download(HUB_NAME, name, revision=_REVISION) for name in names]
    except Exception as error:  # its kinds come from whichever HTTP library the client has
        cause = str(error).partition("\n")[0].partition(". ")[0]
        raise PhonecatError(
            f"The teacher could not be downloaded (967 MB, once), perhaps because there is no "
            f"network: {cause}. Try again when there is one. {_FOLDER_CURE}"
        ) from error
    return Path(str(paths[0])).parent
