"""A telephone line that tells a caller the latest market price of a crop."""

import sys
from collections.abc import Callable

from phonecat import PhonecatError


class MandiError(Exception):
    """A mistake in a file or the set-up. Its message gives the cause and the cure."""


def run_command(main: Callable[[], None]) -> None:
    """A user's mistake gets one message and the exit status 2."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # Windows gives a pipe or a file a code page
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        main()
    except BrokenPipeError:  # the reader, such as `head`, has all that it wants
        sys.exit(141)
    except (MandiError, PhonecatError, OSError) as error:
        print(f"mandi: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
