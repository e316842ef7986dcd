"""Frames of a plot, saved as an animated GIF."""

import io
from collections.abc import Iterable
from pathlib import Path

from PySide6.QtGui import QImage

from pricing.files.text import write_bytes

WIDEST = 1400


def write_gif(path: Path, frames: Iterable[QImage], milliseconds: int) -> Path:
    from PIL import Image

    pictures: list[Image.Image] = []
    for frame in (each.convertToFormat(QImage.Format.Format_RGB888) for each in frames):
        picture = Image.frombuffer(
            "RGB", frame.size().toTuple(), bytes(frame.constBits()), "raw", "RGB", frame.bytesPerLine(), 1
        )
        picture.thumbnail((WIDEST, WIDEST), Image.Resampling.LANCZOS)
        pictures.append(picture)
    # One palette for all frames, so that colours do not flicker. It is taken from the first, the middle and the last.
    width, height = pictures[0].size
    sample = Image.new("RGB", (width, 3 * height))
    for row in range(3):
        sample.paste(pictures[row * (len(pictures) - 1) // 2], (0, row * height))
    palette, data = sample.quantize(255, Image.Quantize.FASTOCTREE), io.BytesIO()
    first, *others = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in pictures)
    pauses = [milliseconds] * len(others) + [8 * milliseconds]
    first.save(data, "GIF", save_all=True, append_images=others, duration=pauses, loop=0)
    write_bytes(path, data.getvalue())
    return path
