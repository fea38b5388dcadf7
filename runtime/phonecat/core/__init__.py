"""The binding to libphonecat. Internal: programs use what `phonecat` itself exports.

cffi releases the GIL for every call.
"""

from importlib import import_module
from pathlib import Path
from typing import Any

_binding = import_module("phonecat.core._binding")

ffi: Any = _binding.ffi
lib: Any = ffi.dlopen(str(Path(_binding.__file__ or "").with_name("libphonecat.so")))
