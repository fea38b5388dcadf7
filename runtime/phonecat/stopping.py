"""The signals by which a user or a service manager asks a program to stop."""

import signal

# Windows sends no SIGTERM between processes. Ctrl-Break is what its service wrappers can send.
STOP_SIGNALS: tuple[int, ...] = tuple(
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)
)
