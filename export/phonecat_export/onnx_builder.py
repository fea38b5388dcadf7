"""Writing ONNX graphs as ordinary expressions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray
from onnx import GraphProto, ModelProto, NodeProto, TensorProto, helper, numpy_helper

from phonecat.core.pack import Entry

IR_VERSION, OPSET = 8, 17  # what ONNX Runtime has read since 1.13

Value = str
Operand = Value | int | float | Sequence[int] | NDArray[Any]


class Builder:
    def __init__(self) -> None:
        self._nodes: list[NodeProto] = []
        self._tensors: dict[str, TensorProto] = {}
        self._constants: dict[tuple[Any, ...], Value] = {}
        self._numbers = count()

    def _name(self, kind: str) -> Value:
        return f"{kind.lower()}{next(self._numbers)}"

    def __call__(self, operator: str, *operands: Operand, **attributes: Any) -> Value:
        return self.several(operator, 1, *operands, **attributes)[0]

    def several(
        self, operator: str, results: int, *operands: Operand, **attributes: Any
    ) -> list[Value]:
        outputs = [self._name(operator) for _ in range(results)]
        inputs = [self._value(operand) for operand in operands]
        self._nodes.append(helper.make_node(operator, inputs, outputs, **attributes))
        return outputs

    def _value(self, operand: Operand) -> Value:
        if isinstance(operand, str):
            return operand
        array = np.asarray(operand)
        if not isinstance(operand, np.ndarray):
            array = array.astype(np.float32 if isinstance(operand, float) else np.int64)
        key = (array.dtype.str, array.shape, array.tobytes())
        if key not in self._constants:
            name = self._constants[key] = self._name("constant")
            self._tensors[name] = numpy_helper.from_array(array, name)
        return self._constants[key]

    def external(self, name: str, file: str, entry: Entry) -> Value:
        """An array that stays where it lies in a pack."""
        kind = helper.np_dtype_to_tensor_dtype(entry.dtype)
        tensor = TensorProto(name=name, data_type=kind, dims=entry.shape)
        tensor.data_location = TensorProto.EXTERNAL
        length = entry.shape[0] * entry.shape[1] * entry.dtype.itemsize
        for key, value in (("location", file), ("offset", entry.offset), ("length", length)):
            tensor.external_data.add(key=key, value=str(value))
        self._tensors[name] = tensor
        return name

    def matrix(self, name: str, file: str, entries: Mapping[str, Entry]) -> tuple[Value, Value]:
        """A pack's integer matrix, as the weights (rows, width) and the offsets (rows, 1)."""

        def stored(part: str) -> Value:
            return self.external(f"{name}.{part}", file, entries[f"{name}.{part}"])

        scales, offsets = (self("Reshape", stored(part), [-1, 1]) for part in ("scales", "offsets"))
        return self("Mul", self("Cast", stored("values"), to=TensorProto.FLOAT), scales), offsets

    @contextmanager
    def _scope(self) -> Iterator[list[NodeProto]]:
        outer, self._nodes = self._nodes, []
        yield self._nodes
        self._nodes = outer

    def subgraph(self, body: Callable[..., Value], *kinds: int) -> GraphProto:
        """`body` takes a value of each kind, and gives floats."""
        inputs = [helper.make_tensor_value_info(self._name("in"), kind, None) for kind in kinds]
        with self._scope() as nodes:
            result = body(*(value.name for value in inputs))
        output = helper.make_tensor_value_info(result, TensorProto.FLOAT, None)
        return helper.make_graph(nodes, self._name("body"), inputs, [output])

    def in_blocks(
        self, most: int, width: int, body: Callable[..., Value], *inputs: tuple[Value, int, int]
    ) -> Value:
        """`body` over equal blocks of at most `most` rows, which gives `width` floats a row.

        An input is a matrix, its kind and its width. The last row is repeated to fill the blocks.
        """
        rows = self("Shape", inputs[0][0], end=1)
        blocks = self("Div", self("Add", rows, [most - 1]), [most])
        size = self("Div", self("Add", rows, self("Sub", blocks, [1])), blocks)
        missing = self("Sub", self("Mul", blocks, size), rows)
        padding = self("Concat", [0, 0], missing, [0], axis=0)
        stacks = [
            self(
                "Reshape",
                self("Pad", value, padding, mode="edge"),
                self("Concat", blocks, size, [columns], axis=0),
            )
            for value, _, columns in inputs
        ]
        graph = self.subgraph(body, *(kind for _, kind, _ in inputs))
        results = self("Scan", *stacks, body=graph, num_scan_inputs=len(inputs))
        return self("Slice", self("Reshape", results, [-1, width]), [0], rows)

    def model(
        self, name: str, inputs: Sequence[Any], outputs: Sequence[tuple[Any, Value]], about: str
    ) -> ModelProto:
        """An output is its description and its value."""
        for output, result in outputs:
            self._nodes.append(helper.make_node("Identity", [result], [output.name]))
        described = [output for output, _ in outputs]
        graph = helper.make_graph(self._nodes, name, inputs, described, [*self._tensors.values()])
        return helper.make_model(
            graph,
            ir_version=IR_VERSION,
            opset_imports=[helper.make_opsetid("", OPSET)],
            producer_name="phonecat",
            doc_string=about,
        )
