"""The version, in a module that imports nothing."""

__version__ = "1.1.0"
