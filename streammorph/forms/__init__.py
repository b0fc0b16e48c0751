"""Pictures whose samples are not what their layout says: a small part of 16 bits, or a sensor's colour mosaic.

Nothing but the samples tells. A stage that judges levels or neighbours is given such pictures in a plainer form.
"""

from ..core.stage import Setup, Stage
from .converted import Build, Converted
from .mosaic import MosaicFinder
from .window import WindowFinder


def in_window(build: Build, setup: Setup, finder: WindowFinder | None = None) -> Stage:
    """A stage that sees 16-bit samples in the range that they use."""
    return Converted(build, setup, finder or WindowFinder()) if setup.layout.depth == 16 else build(setup)


def in_working_form(build: Build, setup: Setup, finder: WindowFinder) -> Stage:
    """As `in_window`, and with the four colours of a mosaic apart."""
    if setup.layout.model != "gray" or setup.layout.alpha:
        return in_window(build, setup, finder)
    return Converted(lambda apart: in_window(build, apart, finder), setup, MosaicFinder())
