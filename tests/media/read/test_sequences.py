"""Numbered images keep their numbers and their times, whatever is wrong with their neighbours."""

import os
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import streammorph as sm

pytestmark = pytest.mark.usefixtures("in_empty_folder")
NUMBERS = range(11, 19)
FAULTS = {
    "missing": Path.unlink,
    "empty": lambda path: path.write_bytes(b""),
    "zeroed": lambda path: path.write_bytes(bytes(path.stat().st_size)),
    "cut": lambda path: os.truncate(path, 40),
}


def write_images(extension="png"):
    """Each has ten times its number as its level."""
    for number in NUMBERS:
        Image.new("L", (16, 16), 10 * number).save(f"{number:03d}.{extension}")


def levels_in(folder):
    return {int(path.stem): int(np.array(Image.open(path))[8, 8]) for path in Path(folder).iterdir()}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(("extension", "number"), [("png", 13), ("png", 17), ("tif", 13), ("jpg", 12)])
def test_the_images_after_a_bad_one_keep_their_numbers(warnings, fault, extension, number):
    write_images(extension)
    FAULTS[fault](Path(f"{number:03d}.{extension}"))
    sm.run(f"%03d.{extension}", "out/%03d.png", "erosion")
    assert levels_in("out") == {other: 10 * other for other in NUMBERS if other != number}
    (line,) = warnings()
    assert f"images at {number:03d}.{extension}: 7 frames could be read" in line


@pytest.mark.parametrize("fault", ["empty", "zeroed", "cut"])
@pytest.mark.parametrize("number", [11, 18])
def test_a_bad_image_at_either_end_is_named(warnings, fault, number):
    write_images()
    FAULTS[fault](Path(f"{number:03d}.png"))
    sm.run("%03d.png", "out/%03d.png", "copy")
    assert levels_in("out") == {other: 10 * other for other in NUMBERS if other != number}
    assert f"images at {number:03d}.png:" in warnings()[0]


def test_a_gap_is_a_pause_in_a_video(copy, warnings):
    write_images()
    for number in (12, 13, 14):
        os.remove(f"{number:03d}.png")
    assert copy("%03d.png", codec="ffv1", fps=10).times == [0, 0.4, 0.5, 0.6, 0.7]
    assert "from 012.png to 014.png: 5 frames could be read, with 3 missing" in warnings()[0]


def test_a_part_keeps_its_numbers(warnings):
    write_images()
    sm.run("%03d.png", "out/%03d.png", "copy", fps=1, start=4, duration=2)
    assert (levels_in("out"), warnings()) == ({15: 150, 16: 160}, [])
