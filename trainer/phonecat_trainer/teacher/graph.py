"""Whisper's encoder as an ONNX graph, from `mels`: (frames, bands) to some layers' outputs.

Whisper itself always hears 30 s. This graph takes any length up to that.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from onnx import TensorProto, helper, numpy_helper

from phonecat_trainer.arrays import Floats

Weights = Callable[[str], Floats]  # by the name that follows `model.encoder.`

_IR_VERSION, _OPSET = 8, 17
# Without VNNI, x86 adds two products in 16 bits, which weights of seven bits cannot overflow.
_LARGEST_WEIGHT = 63


class _Builder:
    def __init__(self, weights: Weights, heads: int, in_bytes: bool) -> None:
        self.nodes: list[Any] = []
        self.constants: list[Any] = []
        self._weights, self._heads, self._in_bytes = weights, heads, in_bytes

    def op(self, kind: str, *inputs: Any, **attributes: Any) -> str:
        """An input is the name of a value, or a constant."""
        names = [each if isinstance(each, str) else self._constant(each) for each in inputs]
        output = f"value{len(self.nodes)}"
        self.nodes.append(helper.make_node(kind, names, [output], **attributes))
        return output

    def _constant(self, value: Any) -> str:
        array = np.asarray(value)
        array = array.astype(np.float32) if array.dtype.kind == "f" else array
        self.constants.append(numpy_helper.from_array(array, f"constant{len(self.constants)}"))
        return str(self.constants[-1].name)

    def _gelu(self, value: str) -> str:
        twice_share = self.op("Add", self.op("Erf", self.op("Div", value, 2**0.5)), 1.0)
        return self.op("Mul", self.op("Mul", value, twice_share), 0.5)

    def _product(self, rows: str, matrix: Floats) -> str:
        """In bytes, each row and each column has a scale of its own: a few frames are huge."""
        if not self._in_bytes:
            return self.op("MatMul", rows, matrix)
        peaks = self.op("Add", self.op("ReduceMax", self.op("Abs", rows), axes=[1]), 1e-9)
        levels = self.op("QuantizeLinear", self.op("Div", rows, peaks), 1 / 127, np.uint8(128))
        units = np.abs(matrix).max(axis=0) / _LARGEST_WEIGHT + 1e-20
        sums = self.op("MatMulInteger", levels, np.rint(matrix / units).astype("i1"), np.uint8(128))
        scaled = self.op("Mul", self.op("Cast", sums, to=TensorProto.FLOAT), units / 127)
        return self.op("Mul", scaled, peaks)

    def _linear(self, rows: str, name: str) -> str:
        product = self._product(rows, self._weights(f"{name}.weight").T)
        if name.endswith("k_proj"):  # it has no bias
            return product
        return self.op("Add", product, self._weights(f"{name}.bias"))

    def _normalised(self, rows: str, name: str) -> str:
        parts = (self._weights(f"{name}.{part}") for part in ("weight", "bias"))
        return self.op("LayerNormalization", rows, *parts)

    def _attention(self, rows: str, name: str) -> str:
        size = len(self._weights(f"{name}.q_proj.bias")) // self._heads

        def by_head(part: str, order: list[int]) -> str:
            split = self.op("Reshape", self._linear(rows, f"{name}.{part}"), [0, self._heads, size])
            return self.op("Transpose", split, perm=order)

        queries = self.op("Mul", by_head("q_proj", [1, 0, 2]), size**-0.5)
        shares = self.op("Softmax", self.op("MatMul", queries, by_head("k_proj", [1, 2, 0])))
        mixed = self.op("MatMul", shares, by_head("v_proj", [1, 0, 2]))
        joined = self.op("Reshape", self.op("Transpose", mixed, perm=[1, 0, 2]), [0, -1])
        return self._linear(joined, f"{name}.out_proj")

    def stem(self, mels: str) -> str:
        value = self.op("Unsqueeze", self.op("Transpose", mels), [0])
        for name, stride in (("conv1", 1), ("conv2", 2)):
            parts = (self._weights(f"{name}.{part}") for part in ("weight", "bias"))
            value = self._gelu(self.op("Conv", value, *parts, pads=[1, 1], strides=[stride]))
        rows = self.op("Transpose", self.op("Squeeze", value, [0]))
        places = self._weights("embed_positions.weight")
        return self.op("Add", rows, self.op("Slice", places, [0], self.op("Shape", rows, end=1)))

    def layer(self, rows: str, name: str) -> str:
        heard = self._normalised(rows, f"{name}.self_attn_layer_norm")
        rows = self.op("Add", rows, self._attention(heard, f"{name}.self_attn"))
        inner = self._linear(self._normalised(rows, f"{name}.final_layer_norm"), f"{name}.fc1")
        return self.op("Add", rows, self._linear(self._gelu(inner), f"{name}.fc2"))


def encoder_graph(
    weights: Weights, heads: int, layers: Sequence[int], *, in_bytes: bool = True
) -> bytes:
    """Has an output of (frames / 2, width) for each of `layers`, which count from 1."""
    builder = _Builder(weights, heads, in_bytes)
    outputs = [builder.stem("mels")]
    for layer in range(max(layers)):
        outputs.append(builder.layer(outputs[-1], f"layers.{layer}"))
    bands = weights("conv1.weight").shape[1]
    graph = helper.make_graph(
        builder.nodes,
        "encoder",
        [helper.make_tensor_value_info("mels", TensorProto.FLOAT, ["frames", bands])],
        [helper.make_tensor_value_info(outputs[k], TensorProto.FLOAT, None) for k in layers],
        builder.constants,
    )
    versions = {"ir_version": _IR_VERSION, "opset_imports": [helper.make_opsetid("", _OPSET)]}
    return bytes(helper.make_model(graph, **versions).SerializeToString())
