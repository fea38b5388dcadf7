"""Live speech recognition on a cheap CPU."""

__version__ = "0.1.0"
