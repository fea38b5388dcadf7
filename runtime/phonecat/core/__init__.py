"""The binding to libphonecat. Internal: programs use what `phonecat` itself exports.

cffi releases the GIL for every call.
"""

import sys
from importlib import import_module
from pathlib import Path
from typing import Any

_LIBRARY = "libphonecat" + {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")
_binding = import_module("phonecat.core._binding")

ffi: Any = _binding.ffi
lib: Any = ffi.dlopen(str(Path(_binding.__file__ or "").with_name(_LIBRARY)))
