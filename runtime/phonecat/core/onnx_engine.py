"""The `onnx` engine: state log-likelihoods from the exported graph, by ONNX Runtime."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from phonecat.errors import ModelError, PhonecatError


class OnnxScorer:
    """Works on the calling thread alone. Any number of streams may share one."""

    def __init__(self, path: Path) -> None:
        try:
            import onnxruntime
        except ImportError as error:
            raise PhonecatError(
                f"the onnx engine needs ONNX Runtime, which cannot be imported ({error}). Use the "
                "native engine, which gives the same words, or run: pip install onnxruntime"
            ) from error
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        options.log_severity_level = 3  # errors only
        # ONNX Runtime would map the weights, and die if they were overwritten. Older ones must.
        weights = {file.name: file.read_bytes() for file in path.parent.glob("*.pack")}
        if give := getattr(options, "add_external_initializers_from_files_in_memory", None):
            give([*weights], [*weights.values()], [*map(len, weights.values())])
        try:
            self._session = onnxruntime.InferenceSession(
                str(path), options, providers=["CPUExecutionProvider"]
            )
        except Exception as error:  # its errors share no narrower base
            raise ModelError(
                f"{path}: ONNX Runtime cannot load it ({error}). "
                "Export the model anew, or use the native engine."
            ) from error

    def __call__(self, features: NDArray[np.float32], scores: NDArray[np.float32]) -> None:
        scores[:] = self._session.run(None, {"features": features})[0]
