"""Taking a subject, a location, a visit and further fields from a file's path."""

import re
from difflib import get_close_matches
from pathlib import Path

from xcadence._model.errors import InputError
from xcadence._model.names import clean_name
from xcadence._readers.formats.fields import BODY_PARTS
from xcadence._readers.tables.names import SUBJECT_KEYS, name_key

_NAMING_FIELDS = ("subject", "location", "visit")
#: A field this similar to one of those is a slip of the keyboard: {subjects}, but not {site}.
_TYPO_SIMILARITY = 0.7
_TOKEN = re.compile(r"(\{[^{}]*\}|\*\*/|\*)")
_WILDCARDS = {"*": "[^/]*", "**/": "(?:[^/]+/)*"}
_ANY_NAME = "[^/]+?"
_BODY_NAME = rf"(?:(?:left|right|upper|lower|l|r)[ _-]?)*(?:{BODY_PARTS})(?:[ _-]?(?:left|right))?"
_EXAMPLE = "such as '{subject}_{location}.cwa' or '{subject}/*.csv'"


class PathPattern:
    """A pattern for the end of a path, in which case and a further ``.gz`` do not matter.

    A field in braces and ``*`` both stand for text within a name, but only a field is kept.

    Examples
    --------
    >>> pattern = PathPattern("{visit}/{subject}_{location}.cwa")
    >>> pattern.match(Path("raw/week2/P_01_left_wrist.CWA"))
    {'visit': 'week2', 'subject': 'P_01', 'location': 'left_wrist'}
    """

    def __init__(self, text: str) -> None:
        if not isinstance(text, str) or not text.strip():
            raise InputError(f"Got pattern={text!r}, but text {_EXAMPLE} is needed.")
        self.text = text
        tokens = _TOKEN.split(clean_name(text).replace("\\", "/").removeprefix("./").strip("/"))
        if any(brace in literal for literal in tokens[::2] for brace in "{}"):
            raise InputError(f"The pattern {text!r} has an unpaired brace. Write it {_EXAMPLE}.")
        self._fields = _name_fields(text, [token for token in tokens[1::2] if token[0] == "{"])
        # Where a name can be split in several ways, the split that leaves a part of the body wins.
        self._expressions = [self._compile(tokens, name) for name in (_BODY_NAME, _ANY_NAME)]

    def match(self, path: Path) -> dict[str, str] | None:
        """Return the text of each field in a path, or ``None`` if it does not fit."""
        for expression in self._expressions:
            if match := expression.search(clean_name(path.absolute().as_posix())):
                return dict(zip(self._fields.values(), match.groups(), strict=True))
        return None

    def _compile(self, tokens: list[str], location: str) -> re.Pattern[str]:
        parts = []
        for index, token in enumerate(tokens):
            if index % 2 == 0:
                parts.append(re.escape(token))
            elif token not in self._fields:
                parts.append(_WILDCARDS.get(token, _ANY_NAME))
            else:
                group = f"field{list(self._fields).index(token)}"
                text = location if self._fields[token] == "location" else _ANY_NAME
                is_repeat = token in tokens[:index]
                parts.append(f"(?P={group})" if is_repeat else f"(?P<{group}>{text})")
        return re.compile(rf"/{''.join(parts)}(?:\.gz)?$", re.IGNORECASE)


def _name_fields(pattern: str, tokens: list[str]) -> dict[str, str]:
    """Give each field its name. One that has none, such as ``{_}``, is only a wildcard."""
    fields = {token: name for token in tokens if (name := name_key(token[1:-1]))}
    if "subject" not in fields.values():
        # A pattern takes the words for a subject that a manifest takes.
        for token in [token for token in fields if fields[token] in (*SUBJECT_KEYS, "id")][:1]:
            fields[token] = "subject"
    for token, name in fields.items():
        missing = [each for each in _NAMING_FIELDS if each not in fields.values()]
        meant = get_close_matches(name, missing, 1, _TYPO_SIMILARITY)
        if meant and name not in _NAMING_FIELDS:
            raise InputError(f"The pattern {pattern!r} has {token}. Write {{{meant[0]}}}.")
    if tokens and not set(fields.values()) & set(_NAMING_FIELDS):
        raise InputError(
            f"The pattern {pattern!r} has neither {{subject}} nor {{location}}. Give one "
            f"{_EXAMPLE}."
        )
    return fields
