import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import streammorph as sm
from streammorph.jit import cache
from streammorph.jit.cache import fingerprint
from tests.interpreter import python

FILTER = """
import logging, numpy, streammorph
logging.basicConfig(level=logging.INFO)
print(streammorph.filters.erosion(numpy.uint8([[5, 9], [9, 9]])).sum())
"""


def test_a_second_start_compiles_nothing_and_a_damaged_cache_is_rebuilt(tmp_path):
    def compiles():
        done = python("-c", FILTER, STREAMMORPH_CACHE_DIR=str(tmp_path))
        assert done.stdout.strip() == "24"
        return "compiling" in done.stderr

    with ThreadPoolExecutor(2) as pool:
        assert any(pool.map(lambda _: compiles(), range(2)))
    assert not compiles()
    next(tmp_path.rglob("two_rows*.nbc")).write_bytes(b"damaged")
    assert compiles()


KERNEL = """
from streammorph.jit.kernel import kernel
{line}

@kernel
def answer(value):
    return step(value)
"""
HELPER = """
from streammorph.jit.kernel import helper
from .constants import STEP

@helper
def step(value):
    return value + {factor} * STEP
"""
ANSWER = """
import logging
from project.first.kernels import answer
logging.basicConfig(level=logging.INFO)
print(answer(10))
"""


@pytest.fixture
def project(tmp_path):
    """Writes files of a package with a helper in `second/`, and returns the path of a kernel's module in `first/`."""

    def write(line, factor=1, step=1):
        files = {
            "first/kernels.py": KERNEL.format(line=line),
            "second/__init__.py": "from .helpers import step",
            "second/helpers.py": HELPER.format(factor=factor),
            "second/constants.py": f"STEP = {step}",
            "second/other.py": "",
        }
        for name, text in files.items():
            path = tmp_path / "project" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        return tmp_path / "project" / "first" / "kernels.py"

    return write


def test_editing_a_helper_in_another_folder_recompiles_the_kernel(project, tmp_path):
    def outcome(**edits):
        project("from ..second.helpers import step", **edits)
        paths = os.pathsep.join(map(str, (tmp_path, Path(sm.__file__).parents[1])))
        done = python("-B", "-c", ANSWER, PYTHONPATH=paths, STREAMMORPH_CACHE_DIR=str(tmp_path / "cache"))
        return int(done.stdout), "compiling" in done.stderr

    assert outcome() == (11, True)
    assert outcome() == (11, False)
    assert outcome(factor=2) == (12, True)


@pytest.mark.parametrize(
    "line",
    [
        "from ..second.helpers import step",
        "from ..second import helpers as renamed",
        "from ..second import step",
        "from ..second import (\n    other,  # (a remark)\n    helpers,\n)",
        "if True:\n    from ..second import helpers",
    ],
)
def test_the_fingerprint_follows_each_form_of_import_to_its_end(project, line):
    assert fingerprint.__wrapped__(project(line)) != fingerprint.__wrapped__(project(line, step=2))


def test_the_fingerprint_ignores_files_that_are_not_imported(project):
    line = "from ..second import other"
    assert fingerprint.__wrapped__(project(line)) == fingerprint.__wrapped__(project(line, factor=2, step=2))


def test_the_fingerprint_follows_absolute_imports_of_the_package(project, monkeypatch, tmp_path):
    monkeypatch.setattr(cache, "_PACKAGE", tmp_path / "project")
    line = "from streammorph.second.helpers import step"
    assert fingerprint.__wrapped__(project(line)) != fingerprint.__wrapped__(project(line, step=2))
