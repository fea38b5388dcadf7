"""The `onnx` engine: the exported graphs, run by ONNX Runtime."""

from pathlib import Path
from typing import Any

import numpy as np

from phonecat.core.stream import Matrix
from phonecat.errors import ModelError, PhonecatError


def open_session(graph: Path | bytes) -> Any:
    """On one thread."""
    try:
        import onnxruntime
    except ImportError as error:
        raise PhonecatError(
            f"the onnx engine needs ONNX Runtime, which cannot be imported ({error}). Use the "
            "native engine, which gives the same words, or run `pip install onnxruntime` if it "
            "is made for this system."
        ) from error
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    options.log_severity_level = 3  # errors only
    source, name = (graph, "a graph") if isinstance(graph, bytes) else (str(graph), graph)
    try:
        return onnxruntime.InferenceSession(source, options, providers=["CPUExecutionProvider"])
    except Exception as error:  # its errors share no narrower base
        raise ModelError(
            f"{name}: ONNX Runtime cannot load it ({error}). "
            "Export the model anew, or use the native engine."
        ) from error


class OnnxEngine:
    """Works on the calling thread alone. Any number of streams may share one."""

    def __init__(self, scorer: Path, network: Path | None) -> None:
        self._scorer = open_session(scorer)
        self._network: Any = network and open_session(network)

    def score(self, features: Matrix, scores: Matrix) -> None:
        scores[:] = self._scorer.run(None, {"features": features})[0]

    def run_network(self, inputs: Matrix, log_posteriors: Matrix, state: Any) -> Any:
        if state is None:
            state = np.zeros(self._network.get_inputs()[1].shape, np.float32)
        log_posteriors[:], state = self._network.run(None, {"inputs": inputs, "state": state})
        return state
