"""Lazy, labelled functions that map the core over blocks of a recording."""
