"""Which activity labels count as gait."""

import re
from collections.abc import Iterable

from xcadence._model.annotations import label_text
from xcadence._model.errors import InputError

_GAIT_WORD = re.compile(
    r"walk(s|ing)?|run(s|ning)?|jog(s|ging)?|(up|down)?stairs?|hik(e|ing)|sprint(ing)?|gait"
)
#: On their own, these mean stairs. With other words they may mean a lift or a ladder.
_ALONE = {"ascending", "descending", "upstairs", "downstairs", "treadmill"}
_NEGATIONS = {"no", "non", "not"}


def gait_labels(labels: list[str], gait: object) -> list[str]:
    """Return the labels that are gait: those given, or else those that say so.

    Examples
    --------
    >>> gait_labels(["Brisk walk", "driving", "non-walking", "stairsUp"], None)
    ['Brisk walk', 'stairsUp']
    """
    if gait is None:
        chosen = [label for label in labels if _names_gait(label)]
    else:
        given = gait if isinstance(gait, Iterable) and not isinstance(gait, str) else [gait]
        wanted = [label_text(label) for label in given]
        if unknown := [label for label in wanted if label not in labels]:
            raise InputError(
                f"Got {unknown[0]!r} as gait, but it must be one of the activities, {labels[:20]}."
            )
        chosen = [label for label in labels if label in wanted]
    if not chosen:
        raise InputError(
            f"None of the activities {labels[:20]} is known to be gait. Name the ones that are "
            "with gait= (--gait on the command line), or only attach the labels with xc.align."
        )
    return chosen


def _names_gait(label: str) -> bool:
    # Words end at any other character, and where a capital begins, as in "stairsUp".
    words = [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", label)]
    if _NEGATIONS & set(words):
        return False
    return any(map(_GAIT_WORD.fullmatch, words)) or (len(words) == 1 and words[0] in _ALONE)
