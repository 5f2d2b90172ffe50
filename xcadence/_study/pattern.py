"""Taking a subject and a location from a file's path."""

import re
from difflib import get_close_matches
from pathlib import Path

from xcadence._model.errors import InputError
from xcadence._readers.formats.fields import BODY_PARTS

_FIELDS = ("subject", "location")
_TOKEN = re.compile(r"(\{[^{}]*\}|\*\*/|\*)")
_ANY_NAME = "[^/]+?"
_BODY_NAME = rf"(?:(?:left|right|upper|lower|l|r)[ _-]?)*(?:{BODY_PARTS})(?:[ _-]?(?:left|right))?"
_EXAMPLE = "such as '{subject}_{location}.cwa' or '{subject}/*.csv'"


class PathPattern:
    """A pattern for the end of a path, in which case and a further ``.gz`` do not matter.

    ``*`` and fields other than ``{subject}`` and ``{location}`` stand for any text within a name.

    Examples
    --------
    >>> pattern = PathPattern("{subject}_{location}.cwa")
    >>> pattern.match(Path("raw/P_01_left_wrist.CWA"))
    {'subject': 'P_01', 'location': 'left_wrist'}
    """

    def __init__(self, text: str) -> None:
        if not isinstance(text, str) or not text.strip():
            raise InputError(f"Got pattern={text!r}, but text {_EXAMPLE} is needed.")
        self.text = text
        tokens = _TOKEN.split(text.replace("\\", "/").removeprefix("./").strip("/"))
        if any(brace in literal for literal in tokens[::2] for brace in "{}"):
            raise InputError(f"The pattern {text!r} has an unpaired brace. Write it {_EXAMPLE}.")
        for name in (token[1:-1] for token in tokens[1::2] if token.startswith("{")):
            if name not in _FIELDS and (meant := get_close_matches(name.lower(), _FIELDS, 1, 0.7)):
                raise InputError(f"The pattern {text!r} has {{{name}}}. Write {{{meant[0]}}}.")
        if "{" in text and not any(f"{{{name}}}" in tokens for name in _FIELDS):
            raise InputError(
                f"The pattern {text!r} has neither {{subject}} nor {{location}}. Give one "
                f"{_EXAMPLE}."
            )
        # Where a name can be split in several ways, the split that leaves a part of the body wins.
        self._expressions = [_compile(tokens, location) for location in (_BODY_NAME, _ANY_NAME)]

    def match(self, path: Path) -> dict[str, str] | None:
        """Return the subject and location in a path, or ``None`` if it does not fit."""
        for expression in self._expressions:
            if match := expression.search(path.absolute().as_posix()):
                return match.groupdict()
        return None


def _compile(tokens: list[str], location: str) -> re.Pattern[str]:
    wildcards = {"*": "[^/]*", "**/": "(?:[^/]+/)*"}
    parts = []
    for index, token in enumerate(tokens):
        name = token[1:-1]
        if index % 2 == 0:
            parts.append(re.escape(token))
        elif name not in _FIELDS or token in wildcards:
            parts.append(wildcards.get(token, _ANY_NAME))
        elif token in tokens[:index]:
            parts.append(f"(?P={name})")
        else:
            parts.append(f"(?P<{name}>{location if name == 'location' else _ANY_NAME})")
    return re.compile(rf"/{''.join(parts)}(?:\.gz)?$", re.IGNORECASE)
