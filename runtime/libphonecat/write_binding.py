"""Writes the cffi module that declares the marked parts of the headers. CMake runs it.

Declaring them ahead of time spares every `import phonecat` a C parser.
"""

import re
import sys
from graphlib import TopologicalSorter
from pathlib import Path

from cffi import FFI

MARKED = re.compile(r"/\* cffi-begin \*/(.*?)/\* cffi-end \*/", re.DOTALL)
INCLUDED = re.compile(r'^#include "(?:\w+/)?(\w+\.h)"', re.MULTILINE)
OPAQUE = re.compile(r"^typedef struct (\w+) \1;", re.MULTILINE)


def write_binding(output: str, headers: list[Path]) -> None:
    texts = {header.name: header.read_text("utf-8") for header in headers}
    order = TopologicalSorter({name: INCLUDED.findall(text) for name, text in texts.items()})
    text = "\n".join(part for name in order.static_order() for part in MARKED.findall(texts[name]))
    # Handles go first and once, since several headers may declare one.
    names = sorted({*OPAQUE.findall(text)})
    handles = "".join(f"typedef struct {name} {name};\n" for name in names)
    ffi = FFI()
    ffi.cdef(handles + OPAQUE.sub("", text))
    ffi.set_source("_binding", None)
    ffi.emit_python_code(output)


if __name__ == "__main__":
    write_binding(sys.argv[1], [Path(name) for name in sys.argv[2:]])
