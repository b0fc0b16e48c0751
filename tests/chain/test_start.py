import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

FILTER = """
import logging, numpy, streammorph
logging.basicConfig(level=logging.INFO)
print(streammorph.filters.erosion(numpy.uint8([[5, 9], [9, 9]])).sum())
"""


def python(*arguments, **environment):
    return subprocess.run(
        [sys.executable, *arguments], env=os.environ | environment, capture_output=True, text=True, check=True
    )


def test_a_second_start_compiles_nothing_and_a_damaged_cache_mends(tmp_path):
    def compiles():
        done = python("-c", FILTER, STREAMMORPH_CACHE_DIR=str(tmp_path))
        assert done.stdout.strip() == "24"
        return "compiling" in done.stderr

    with ThreadPoolExecutor(2) as pool:
        assert any(pool.map(lambda _: compiles(), range(2)))
    assert not compiles()
    next(tmp_path.rglob("two_rows*.nbc")).write_bytes(b"damaged")
    assert compiles()


@pytest.mark.parametrize("words", [["--help"], ["run", "--help"], ["--version"]])
def test_help_imports_nothing_heavy(words):
    done = python("-X", "importtime", "-m", "streammorph", *words)
    imported = {line.rsplit("|", 1)[-1].strip() for line in done.stderr.splitlines()}
    assert "argparse" in imported
    assert not imported & {"numba", "av", "cv2", "matplotlib", "distributed"}


def test_listings_survive_an_ascii_terminal():
    assert "3\\xd73 square" in python("-m", "streammorph", "filters", PYTHONIOENCODING="ascii").stdout
