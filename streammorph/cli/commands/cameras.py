"""List the cameras and virtual cameras of this machine."""

import argparse
import json
import logging
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ...media.live.camera import Listing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON, with every mode")


def execute(arguments: argparse.Namespace) -> int:
    from ...media.live.camera import list_cameras

    cameras = list_cameras()
    if arguments.json:
        print(json.dumps([_record(camera) for camera in cameras], indent=2))
    elif cameras:
        print("\n".join(line for camera in cameras for line in _lines(camera)))
    else:
        logging.getLogger("streammorph").info("no cameras found; `streammorph run FILE --live` plays a file as one")
    return 0


def _record(camera: "Listing") -> dict[str, Any]:
    modes = [
        {"format": mode.format, "width": mode.size[0], "height": mode.size[1], "fps": mode.rate and float(mode.rate)}
        for mode in camera.modes
    ]
    return vars(camera) | {"modes": modes}


def _lines(camera: "Listing") -> list[str]:
    lines = [f"{camera.input if camera.captures else '':<10} {camera.device}  {camera.name}"]
    if camera.problem:
        lines.append(f"    {camera.problem}")
    if camera.accepts_frames:
        lines.append(f"    takes frames: -o {camera.device}")
    for size in sorted({mode.size for mode in camera.modes}):
        fastest = max((mode for mode in camera.modes if mode.size == size), key=lambda mode: mode.rate or 0)
        rate = f"up to {float(fastest.rate):.4g} fps, " if fastest.rate else ""
        lines.append(f"    {'{}x{}'.format(*size):<10} {rate}{fastest.format}")
    return lines
