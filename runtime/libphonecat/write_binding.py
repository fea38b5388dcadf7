"""Writes the cffi module that declares the marked parts of the headers. CMake runs it.

Declaring them ahead of time spares every `import phonecat` a C parser.
"""

import re
import sys
from pathlib import Path

from cffi import FFI

MARKED = re.compile(r"/\* cffi-begin \*/(.*?)/\* cffi-end \*/", re.DOTALL)
OPAQUE = re.compile(r"^typedef struct (\w+) \1;", re.MULTILINE)


def write_binding(output: str, headers: list[Path]) -> None:
    text = "\n".join(part for header in headers for part in MARKED.findall(header.read_text()))
    # Handles go first and once, so the order of the headers does not matter.
    names = sorted({*OPAQUE.findall(text)})
    handles = "".join(f"typedef struct {name} {name};\n" for name in names)
    ffi = FFI()
    ffi.cdef(handles + OPAQUE.sub("", text))
    ffi.set_source("_binding", None)
    ffi.emit_python_code(output)


if __name__ == "__main__":
    write_binding(sys.argv[1], [Path(name) for name in sys.argv[2:]])
