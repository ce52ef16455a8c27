"""Sets an environment's picture beside that of its task, and writes such frames as a video."""

import textwrap
from collections.abc import Iterable
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from parmod import drawing
from parmod.drawing import COLOURS, FAINT, FONT, INK, LINE, MARGIN, PAPER, WIDTH, Circle, Drawing, Line, Text
from parmod.errors import Error, InputError
from parmod.task import Task

MOST_STATES = 7
LEAST_HEIGHT = 360
FINER = 3  # shapes are painted this much larger and then shrunk, which smooths their edges
STATUS_LINES = 4
GIF_FPS = 50  # viewers slow a faster GIF down


class Composer:
    """Its frames all have the size of the first."""

    def __init__(self, task: Task) -> None:
        self.task, self.size = task, (0, 0)
        self.panels: dict[int, Image.Image] = {}
        self.top = MARGIN + STATUS_LINES * LINE
        some = range(0, len(task.kinds), max(1, len(task.kinds) // 64))
        self.height = self.top + max(drawing.draw(task.ranks, q, MOST_STATES).height for q in some)

    def compose(self, picture: Any, q: int, title: str, held: list[str], outcome: str) -> Image.Image:
        image = _image(picture)
        if self.size == (0, 0):
            height = max(self.height, image.height, LEAST_HEIGHT)
            scale = min(height / image.height, max(1, 2 * height / image.width))
            self.size = max(1, round(image.width * scale)), max(1, round(image.height * scale))
            self.height = height + height % 2  # H.264 needs even sizes
        left = self.size[0] + self.size[0] % 2
        frame = Image.new("RGB", (left + WIDTH, self.height), PAPER)
        resampling = Image.Resampling.NEAREST if image.width < 128 else Image.Resampling.BICUBIC
        frame.paste(image.resize(self.size, resampling), (0, (self.height - self.size[1]) // 2))
        if q not in self.panels:
            self.panels[q] = paint(drawing.draw(self.task.ranks, q, MOST_STATES), FINER)
        frame.paste(self.panels[q], (left, self.top))

        status = Drawing()
        status.write(title)
        status.write(
            outcome, {"running": FAINT, "accepted": COLOURS["accepting"]}.get(outcome, COLOURS["error"])
        )
        holds = "holds: " + (", ".join(held) or "nothing")
        for line in textwrap.wrap(holds, drawing.MOST_LETTERS + 8, max_lines=2, placeholder=" ..."):
            status.write(line, INK if held else FAINT)
        status.height = self.top
        status.shapes.append(Line([(MARGIN, self.top - 1), (WIDTH - MARGIN, self.top - 1)], FAINT))
        frame.paste(paint(status, 1), (left, 0))
        return frame


def _image(picture: Any) -> Image.Image:
    array = np.asarray(picture)
    if array.dtype != np.uint8 or array.shape[2:] not in ((3,), (4,)) or not array.size:
        raise InputError(
            f"render() must return an RGB picture as height x width x 3 bytes, not {picture!r:.60}; "
            "does the environment have the render mode 'rgb_array'?"
        )
    return Image.fromarray(np.ascontiguousarray(array[..., :3]))


_font = cache(ImageFont.load_default)


def paint(shapes: Drawing, finer: int) -> Image.Image:
    image = Image.new("RGB", (WIDTH * finer, shapes.height * finer), PAPER)
    pen, width = ImageDraw.Draw(image), int(1.5 * finer)
    for shape in shapes.shapes:
        match shape:
            case Circle((x, y), r, colour, fill):
                pen.ellipse([finer * edge for edge in (x - r, y - r, x + r, y + r)], fill, colour, width)
            case Line(points, colour):
                pen.line([(finer * x, finer * y) for x, y in points], colour, width, "curve")
            case Text((x, y), text, colour, centred):
                pen.text((finer * x, finer * y), text, colour, _font(FONT * finer), "mm" if centred else "lm")
    return image.reduce(finer)


def write_gif(frames: Iterable[Image.Image], path: Path, fps: float) -> None:
    every = -int(-fps // GIF_FPS)
    kept = (frame.quantize(dither=Image.Dither.NONE) for i, frame in enumerate(frames) if i % every == 0)
    next(kept).save(path, "GIF", save_all=True, append_images=kept, duration=1000 * every / fps, loop=0)


def write_mp4(frames: Iterable[Image.Image], path: Path, fps: float) -> None:
    try:
        import imageio_ffmpeg
    except ImportError:
        raise InputError("an .mp4 needs pip install imageio-ffmpeg; a .gif needs nothing more") from None
    first = next(frames := iter(frames))
    same_bytes = ["-f", "mp4", "-threads", "1", "-fflags", "+bitexact"]
    writer = imageio_ffmpeg.write_frames(
        str(path), first.size, fps=fps, quality=7, macro_block_size=2, output_params=same_bytes
    )
    try:
        writer.send(None)
        for frame in chain([first], frames):
            writer.send(frame.tobytes())
    except (OSError, RuntimeError) as error:
        raise Error(f"FFmpeg cannot write the video: {error}") from None
    finally:
        writer.close()


WRITERS = {".gif": write_gif, ".mp4": write_mp4}
