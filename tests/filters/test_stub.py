"""What editors and type checkers know of `streammorph.filters`."""

import ast
import inspect
from itertools import pairwise

import pytest

import streammorph as sm
from scripts.make_stub import STUB, stub


def test_the_stub_is_current():
    assert STUB.read_text("utf-8") == stub(), "run `make generate`"


def test_the_stub_has_each_function_with_its_keywords_and_defaults():
    nodes = ast.parse(stub()).body
    defined = {node.name: node.args for node in nodes if isinstance(node, ast.FunctionDef)}
    imported = {name.asname for node in nodes if isinstance(node, ast.ImportFrom) for name in node.names if name.asname}
    assert defined.keys() | imported == set(sm.filters.__all__)
    for name, arguments in defined.items():
        _, *keywords = inspect.signature(getattr(sm.filters, name)).parameters.values()
        assert [keyword.name for keyword in keywords] == [argument.arg for argument in arguments.kwonlyargs]
        assert [keyword.default for keyword in keywords] == list(map(ast.literal_eval, arguments.kw_defaults))


@pytest.mark.parametrize("name", sm.filters.__all__)
def test_a_docstring_explains_each_parameter(name):
    function = getattr(sm.filters, name)
    lines = inspect.getdoc(function).splitlines()
    explained = {line.lstrip("*") for line, below in pairwise(lines) if below.startswith("    ")}
    assert explained >= inspect.signature(function).parameters.keys()
