"""Has a release write the files that all later ones are tested against.

    PYTHONPATH=CHECKOUT_OF_THE_RELEASE python tests/compatibility/record.py NEW_FOLDER

The folder `0.1.0` was written by commit f2012ef, and must never change.
"""

import contextlib
import json
import os
import pickle
import shutil
import sys
import tempfile
from pathlib import Path

import interface

import streammorph as sm

FIRST_RELEASE = Path(__file__).resolve().with_name("0.1.0")


def write_files():
    shutil.copy(FIRST_RELEASE / "pipeline.toml", ".")
    Path("pipeline.toml").write_text(interface.printed("pipelines pipeline.toml"))
    Path("chain.pickle").write_bytes(pickle.dumps(sm.Chain.load("pipeline.toml", threads=3, strength="light")))
    Path("baseline.json").write_text(interface.printed(f"{interface.BENCH} --seconds 0.02"))
    shutil.copytree(FIRST_RELEASE / "batch" / "in", "batch/in")
    with contextlib.chdir("batch"):
        os.utime("in/day 1/tiny.y4m", (1_700_000_000, 1_700_000_000))  # git keeps no times
        interface.printed("batch in -o out -f erosion=radius=2 --jobs 1")


def write_interface():
    parts = "python_names", "filters", "pipelines", "commands", "json_keys", "routes"
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        offered = {part: getattr(interface, part)() for part in parts}
    Path("interface.json").write_text(json.dumps(offered, indent=2) + "\n")


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir()
    with contextlib.chdir(folder):
        write_files()
        write_interface()
