"""Score a video against its reference: PSNR, SSIM, image similarity and RMSE.

Frames are paired by number. Figures cover all colour planes, each counting by its samples.
"""

import argparse
import json

from ..file_options import add_insecure_option
from ..progress import Progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("reference", metavar="REFERENCE", help="the clean video, image or image sequence")
    parser.add_argument("test", metavar="TEST", help="the one to score")
    parser.add_argument("--json", action="store_true", help="print JSON, with the figures of every frame")
    parser.add_argument("--plot", metavar="FILE.png", help="plot the figures of every frame")
    add_insecure_option(parser)


def execute(arguments: argparse.Namespace) -> int:
    from ...analysis.comparison import compare, table

    options = {"per_frame": arguments.json, "plot": arguments.plot, "insecure": arguments.insecure}
    with Progress() as progress:
        result = compare(arguments.reference, arguments.test, progress=progress, **options)
    print(json.dumps(result, indent=2) if arguments.json else table(result))
    return 0
