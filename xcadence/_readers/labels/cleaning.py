"""Settle the spelling of text that is kept: labels and the names of subjects."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from xcadence._readers.damage import Damage
from xcadence._readers.tables.text import clean_text, plain

#: How programs write an empty cell. "None" is left out, since people use it as a label.
_EMPTY = frozenset({"nan", "na", "n/a", "#n/a", "<na>", "null"})


def cell_text(cell: object, damage: Damage) -> str:
    """Give a cell as text; empty if it holds none. The code 1.0 is the code 1."""
    text = "" if cell is None else clean_text(str(cell), damage)
    text = plain(text) if text.isdecimal() else text
    # A spreadsheet's exponent form of a code is undone only if it has kept every digit.
    if (code := re.fullmatch(r"(\d)[.,](\d+)E\+(\d\d)", text)) and len(code[2]) == int(code[3]):
        text = code[1] + code[2]
    return "" if text.lower() in _EMPTY else re.sub(r"^(-?\d+)[.,]0+$", r"\1", text)


def one_spelling(labels: Sequence[str], weights: Iterable[int]) -> list[str]:
    """Give the usual spelling to labels that differ only in case, width or a full stop.

    Examples
    --------
    >>> one_spelling(["walk", "Walk.", "s", "S"], [5, 1, 1, 1])
    ['walk', 'walk', 's', 'S']
    """
    totals: Counter[str] = Counter()
    for label, weight in zip(labels, weights, strict=True):
        totals[label] += weight

    def key(label: str) -> str:
        # Short codes may differ in case on purpose.
        return plain(label).casefold().rstrip(".") if len(label) > 2 else label

    ranked = sorted(totals, key=lambda label: (totals[label], label.islower(), -len(label)))
    usual = {key(label): label for label in ranked}
    return [usual[key(label)] for label in labels]
