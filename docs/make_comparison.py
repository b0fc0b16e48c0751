"""Makes the README's before-and-after picture: `python docs/make_comparison.py`."""

import tempfile
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

import streammorph as sm

DOCS = Path(__file__).parent
FRAME, ZOOM, GAP = 24, 2, 6
CROP = 70, 10, 310, 200


def panel(chain: sm.Chain, label: str, folder: Path) -> Image.Image:
    sm.run(DOCS.parent / "samples" / "noisy.mp4", folder / "%d.png", chain, frames=FRAME, overwrite=True)
    crop = Image.open(max(folder.iterdir(), key=lambda path: int(path.stem))).crop(CROP)
    image = crop.resize((crop.width * ZOOM, crop.height * ZOOM), Image.Resampling.NEAREST)
    ImageDraw.Draw(image).text((10, 6), label, "white", ImageFont.load_default(22), stroke_width=2, stroke_fill="black")
    return image


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        before = panel(sm.Chain("copy"), "before", Path(folder))
        after = panel(sm.Chain.load("auto"), "after", Path(folder))
    sheet = Image.new("RGB", (2 * before.width + GAP, before.height), "white")
    sheet.paste(before, (0, 0))
    sheet.paste(after, (before.width + GAP, 0))
    sheet.save(DOCS / "images" / "before-after.png", optimize=True)


if __name__ == "__main__":
    main()
