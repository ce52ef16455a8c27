#!/usr/bin/env python3
"""Draws one policy for all tasks doing three formulas from the same start, side by side, as in the README.

usage: scripts/draw-all-tasks.py RUN PICTURE.png

RUN is the folder of `parmod-train --all-tasks --env flatworld`. It needs Pillow, and the tools on the PATH.
"""

import io
import json
import subprocess
import sys

from PIL import Image, ImageDraw, ImageFont

FORMULAS = (
    "F(orange & (!red U magenta))",
    "!blue U (aqua & F yellow)",
    "F(red & magenta) & F(blue & green) & F yellow",
)
WIDTH, CAPTION, SEED = 480, 56, 1


def run(*command: object, given: bytes = b"") -> bytes:
    return subprocess.run(list(map(str, command)), input=given, stdout=subprocess.PIPE, check=True).stdout


def panel(folder: str, formula: str) -> Image.Image:
    ranks = run("tpc", given=run("ltlf2dfa", "-f", formula))
    trace = run("parmod-eval", folder, "--task", "-", "--episodes", 1, "--seed", SEED, "--trace", "-", given=ranks)
    if not json.loads(trace.splitlines()[-1]).get("accepted"):
        sys.exit(f"the policy fails at {formula}")
    still = Image.open(io.BytesIO(run("envsim", "render", "--to", "png", "--width", WIDTH, given=trace))).convert("RGB")
    captioned = Image.new("RGB", (WIDTH, CAPTION + still.height), "white")
    captioned.paste(still, (0, CAPTION))
    ImageDraw.Draw(captioned).text((WIDTH / 2, CAPTION / 2), formula, "black", ImageFont.load_default(20), "mm")
    return captioned


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    panels = [panel(sys.argv[1], formula) for formula in FORMULAS]
    picture = Image.new("RGB", (WIDTH * len(panels), panels[0].height))
    for i, each in enumerate(panels):
        picture.paste(each, (i * WIDTH, 0))
    picture.quantize(128).save(sys.argv[2], optimize=True)


if __name__ == "__main__":
    main()
