"""Rules for the source as a whole."""

import ast
from collections import defaultdict
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "xcadence"


def type_names(module):
    """Yield the classes and the type aliases, which are in CamelCase, that a module defines."""
    for node in ast.parse(module.read_text(encoding="utf-8")).body:
        if isinstance(node, ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            name = getattr(target, "id", "")
            is_variable = node.value is None or ast.unparse(node.value).startswith("TypeVar(")
            if name.lstrip("_")[:1].isupper() and not name.isupper() and not is_variable:
                yield name


def test_no_two_types_share_a_name():
    places = defaultdict(list)
    for module in PACKAGE.rglob("*.py"):
        for name in type_names(module):
            places[name.lstrip("_")].append(module.relative_to(PACKAGE).as_posix())
    assert len(places) > 100
    assert {name: paths for name, paths in places.items() if len(paths) > 1} == {}
