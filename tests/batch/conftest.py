import json
from pathlib import Path

import pytest

import streammorph as sm
from streammorph.batch import pools
from streammorph.cli.main import main


class _SameProcess:
    def call(self, function, *arguments):
        return function(*arguments)

    def close(self):
        pass


@pytest.fixture(autouse=True)
def quick_start(tmp_path, monkeypatch):
    """In an empty folder, and without the second that each new process takes. test_processes.py has real ones."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(Path(sm.__file__).parent.parent))
    monkeypatch.setattr(pools, "Subprocess", _SameProcess)
    Path("in").mkdir()


class Summary(dict):
    @property
    def statuses(self):
        return {Path(file["input"]).name: file["status"] for file in self["files"]}

    @property
    def outputs(self):
        paths = (Path(file["output"]) for file in self["files"] if file["output"])
        return sorted(path.relative_to(Path.cwd()).as_posix() for path in paths)


@pytest.fixture
def batch(capfd):
    """Run `streammorph batch` and return its JSON, with the exit status and the messages added."""

    def run(*words, inputs=("in",), output="out", chain="erosion"):
        capfd.readouterr()
        status = main(["batch", *inputs, "-o", output, "--json", *(["-f", chain] if chain else []), *map(str, words)])
        printed, messages = capfd.readouterr()
        return Summary(json.loads(printed or "{}"), status=status, messages=messages)

    return run
