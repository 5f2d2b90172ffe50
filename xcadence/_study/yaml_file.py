"""Reading a YAML file that a person wrote, such as a catalog or the description of a cluster."""

import codecs
import re
from collections.abc import Collection
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import yaml

from xcadence._model.errors import InputError

_MAX_BYTES = 1 << 20
#: Text that is pasted from a web page has no-break spaces where YAML needs plain ones,
#: and may have the fence of a block of code around it.
_SPACING = re.compile(r"(?m)^[ \xa0]+|(?<=[:,-])[ \xa0]+|[ \xa0]+(?=#|\r?$)")
_CODE_FENCE = re.compile(r"(?m)^```.*$")


class _StrictLoader(yaml.SafeLoader):
    """Refuses a key that is given twice, where PyYAML would keep the last without a word."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    line = key.start_mark.line + 1
                    raise InputError(f"Line {line} gives {key.value!r} again. Keep only one.")
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def read_yaml(path: Path) -> object:
    """Return a file's content. The errors leave it to the caller to name the file."""
    try:
        if path.stat().st_size > _MAX_BYTES:
            raise InputError("It is over 1 MB. List many files in a manifest instead.")
        content = path.read_bytes()
        is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = content.decode("utf-16" if is_wide else "utf-8-sig")
        text = _SPACING.sub(lambda spaces: " " * len(spaces[0]), text)
        text = _CODE_FENCE.sub("", text)
        return yaml.load(text, _StrictLoader)
    except OSError as error:
        raise InputError(
            f"It cannot be read ({error.strerror}). Check its spelling and its permissions."
        ) from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        raise InputError(
            f"{f'Line {mark.line + 1}' if mark else 'It'} is not valid YAML "
            f"({getattr(error, 'problem', error)}). Save it as UTF-8, indent with spaces, and put "
            "quotes round text that starts with { or % or holds a colon."
        ) from None


def check_keys(keys: Collection[object], known: Collection[str], owner: str) -> None:
    """Refuse a key that is not known, and suggest the one that was meant."""
    for key in keys:
        if key not in known:
            meant = get_close_matches(str(key), known, 1)
            hint = f"Did you mean {meant[0]!r}?" if meant else f"Its keys are {', '.join(known)}."
            raise InputError(f"{owner} has no key {key!r}. {hint}")
