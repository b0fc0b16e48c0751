"""What an image file holds that FFmpeg's decoder passes over in silence."""

import contextlib
import logging
import os
import warnings

from ..addresses import Pattern

log = logging.getLogger("streammorph")

STILLS = (".tif", ".tiff", ".jpg", ".jpeg", ".png", ".webp")
# The camera's make and model, the date, the author, the copyright, and the tables of exposure and place.
_DESCRIPTIVE_TAGS = {0x010F, 0x0110, 0x0132, 0x013B, 0x8298, 0x8769, 0x8825}


def warn_of_still_losses(path: str, name: str) -> None:
    if path.lower().endswith(STILLS) and (pattern := Pattern.parse(path)):
        path = str(pattern.folder / pattern.name(pattern.numbers()[0]))
    if not (path.lower().endswith(STILLS) and os.path.isfile(path)):
        return
    from PIL import Image

    # Whether the file can be read is for the decoder to say.
    with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"), Image.open(path) as image:
        # Asking a PNG for tags that it does not have at its start would decode it.
        if (image.format != "PNG" or "exif" in image.info) and _DESCRIPTIVE_TAGS & set(image.getexif()):
            log.warning(f"the EXIF tags of {name}, such as its date and camera, are not kept")
