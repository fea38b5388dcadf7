"""Standard output and error, made to behave alike on every system."""

import errno
import sys


def use_utf8() -> None:
    """Windows writes to a pipe or a file in a code page, which lacks most scripts.

    A file name that is not valid Unicode gets escapes that JSON reads.
    """
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def can_redraw() -> bool:
    """Whether standard error obeys escape sequences. A Windows console is asked to."""
    if not sys.stderr.isatty():
        return False
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        kernel, mode, escapes = ctypes.windll.kernel32, ctypes.c_ulong(), 4
        console = ctypes.c_void_p(msvcrt.get_osfhandle(sys.stderr.fileno()))
        return bool(
            kernel.GetConsoleMode(console, ctypes.byref(mode))
            and kernel.SetConsoleMode(console, mode.value | escapes)
        )
    return True


def is_reader_gone(error: OSError) -> bool:
    """Windows reports a pipe that nobody reads as an invalid argument."""
    if sys.platform == "win32" and error.errno == errno.EINVAL:
        return error.filename is None and not sys.stdout.seekable()
    return isinstance(error, BrokenPipeError)
