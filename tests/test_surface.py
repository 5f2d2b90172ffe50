"""What is public was meant to be, stays, and is documented."""

import inspect
import pkgutil
import re
from pathlib import Path

import pytest

import xcadence as xc
from tests import surface

PINNED = set(Path(__file__).with_name("surface.txt").read_text(encoding="utf-8").splitlines())
OBJECTS = surface.public_objects()


def test_nothing_that_was_released_has_changed():
    assert not PINNED - set(surface.describe()), "Users' programs rely on these: bring them back."


def test_nothing_is_public_by_accident():
    assert not set(surface.describe()) - PINNED, "To promise these for good, pin them."
    modules = pkgutil.walk_packages(xc.__path__, "xcadence.")
    public = {m.name for m in modules if "._" not in m.name}
    assert public == {"xcadence.plot"}


@pytest.mark.parametrize("name", OBJECTS)
def test_each_name_is_typed_and_has_an_example_and_a_word_on_every_option(name):
    value = OBJECTS[name]
    text = inspect.getdoc(value)
    assert ">>> " in text
    if inspect.isfunction(value):
        signature = inspect.signature(value)
        assert signature.return_annotation is not signature.empty
        section = text.partition("Parameters\n---")[2].partition("Examples\n---")[0]
        for parameter in signature.parameters.values():
            assert parameter.annotation is not parameter.empty
            assert re.search(rf"^(\S.*)?\b{parameter.name}\b", section, re.MULTILINE), parameter
