import pytest

from tests.interpreter import python


@pytest.mark.parametrize("words", [["--help"], ["run", "--help"], ["--version"]])
def test_help_imports_nothing_heavy(words):
    done = python("-X", "importtime", "-m", "streammorph", *words)
    imported = {line.rsplit("|", 1)[-1].strip() for line in done.stderr.splitlines()}
    assert "argparse" in imported
    assert not imported & {"numpy", "numba", "av", "cv2", "matplotlib", "distributed"}


def test_listings_survive_an_ascii_terminal():
    assert "3\\xd73 square" in python("-m", "streammorph", "filters", PYTHONIOENCODING="ascii").stdout
