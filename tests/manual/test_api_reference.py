"""Every public name has a docstring that someone wrote, and an entry in the API reference."""

import ast
import dataclasses
import importlib
import inspect
import re
import textwrap
from typing import NamedTuple

import pytest

from helpers import ROOT

SUBMODULES = ["fixed", "gf", "intervals", "kernels", "lanes", "testing"]
MODULES = ["hwmodel", *(f"hwmodel.{name}" for name in SUBMODULES)]
PAGE = ROOT / "docs" / "reference" / "api.md"


def lacks_a_docstring(value):
    """Read the source, because a dataclass and a named tuple make up a `__doc__` of their own."""
    value = inspect.unwrap(value)
    if not (inspect.isclass(value) or inspect.isfunction(value)):
        return False
    (definition,) = ast.parse(textwrap.dedent(inspect.getsource(value))).body
    return not ast.get_docstring(definition)


def listed_names(page, module):
    entry = rf"^::: {re.escape(module)}\n +options:\n +members: \[(.*?)\]"
    return re.findall(r"\w+", " ".join(re.findall(entry, page, re.MULTILINE | re.DOTALL)))


@pytest.mark.parametrize("name", MODULES)
def test_every_public_name_exists_and_has_a_docstring(name):
    module = importlib.import_module(name)
    assert [public for public in module.__all__ if lacks_a_docstring(getattr(module, public))] == []


@pytest.mark.parametrize("name", MODULES)
def test_the_api_reference_lists_each_public_name_once(name):
    # A public submodule has a section of its own, and no entry among its parent's members.
    public = importlib.import_module(name).__all__
    expected = [member for member in public if f"{name}.{member}" not in MODULES]
    assert sorted(listed_names(PAGE.read_text(), name)) == sorted(expected)


@dataclasses.dataclass
class Described:
    """A docstring that someone wrote."""

    value: int


@dataclasses.dataclass
class BareDataclass:
    value: int


class BareTuple(NamedTuple):
    value: int


class BareSubclass(Described):
    pass


def bare_function():
    pass


@pytest.mark.parametrize("bare", [BareDataclass, BareTuple, BareSubclass, bare_function])
def test_a_missing_generated_or_inherited_docstring_is_found(bare):
    assert lacks_a_docstring(bare)
    assert not lacks_a_docstring(Described)
