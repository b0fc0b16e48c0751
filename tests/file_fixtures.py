"""Fixtures for tests that run files through `sm.run` or the command."""

import logging
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import streammorph as sm
from streammorph.cli.main import main
from tests import clips


@pytest.fixture
def in_empty_folder(tmp_path, monkeypatch):
    """Tests use short names, and none may leave a thread behind."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(Path(sm.__file__).parent.parent))
    earlier = set(threading.enumerate())
    yield
    assert set(threading.enumerate()) <= earlier


@pytest.fixture
def clip():
    return clips.write("in.mkv")


@pytest.fixture
def warnings(caplog):
    return lambda: [record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING]


@pytest.fixture
def copy():
    """Run a file through a chain that changes nothing, and read the result."""

    def run(source, target="out.mkv", **options):
        sm.run(source, target, "copy", overwrite=True, **options)
        return clips.read(target)

    return run


@pytest.fixture
def command(capfd):
    """The exit status and the messages of `streammorph run`, in this process."""

    def run(*words):
        capfd.readouterr()
        status = main(["run", *map(str, words)])
        return status, capfd.readouterr().err

    return run


@pytest.fixture
def start():
    """Start `streammorph run` in a process of its own."""
    processes = []

    def run(*words, **options):
        words = [sys.executable, "-m", "streammorph", "run", *map(str, words)]
        processes.append(subprocess.Popen(words, stderr=subprocess.PIPE, **options))
        return processes[-1]

    yield run
    for process in processes:
        process.kill()
        process.wait()
