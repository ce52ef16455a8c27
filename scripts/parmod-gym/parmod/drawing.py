"""Lays an automaton out as plain shapes, and writes those as SVG.

Each state has a row, in the order of the phases. Edges are arcs on the left, and their guards are
listed on the right, so nothing overlaps whatever the automaton is.
"""

import math
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any, NamedTuple

INK, FAINT, PAPER, CURRENT = "#1f2933", "#8793a0", "#ffffff", "#ffd54a"
COLOURS = {"phase": "#2563b0", "accepting": "#15803d", "error": "#c0392b"}
WIDTH, MARGIN, LINE, RADIUS, FONT = 400, 14, 18, 13, 13
AXIS = 84  # on which the states lie
MOST_EDGES, MOST_LETTERS = 5, 46

Point = tuple[float, float]


class Circle(NamedTuple):
    centre: Point
    radius: float
    colour: str
    fill: str


class Line(NamedTuple):
    points: list[Point]
    colour: str


class Text(NamedTuple):
    at: Point  # halfway up its left edge, or its centre
    text: str
    colour: str = INK
    centred: bool = False


@dataclass
class Drawing:
    shapes: list[Circle | Line | Text] = field(default_factory=list)
    height: int = MARGIN

    def write(self, text: str, colour: str = INK, left: int = MARGIN) -> None:
        """Adds a line of text at the bottom."""
        self.shapes.append(Text((left, self.height + LINE / 2), text, colour))
        self.height += LINE


def draw(ranks: dict[str, Any], current: int | None = None, most_states: int = 24) -> Drawing:
    """Draws a parmod.ranks document. Of a large one it draws the states around the current one."""
    drawing, dfa, states = Drawing(), ranks["dfa"], ranks["states"]
    for line in textwrap.wrap(_legible(dfa["formula"]), MOST_LETTERS + 8, max_lines=3, placeholder=" ..."):
        drawing.write(line)
    order = sorted(range(len(states)), key=lambda q: (states[q].get("rank", math.inf), states[q]["kind"]))
    first = max(0, min(order.index(current) - 1, len(order) - most_states)) if current is not None else 0
    shown, places = order[first : first + most_states], {}
    for q in shown:
        drawing.height += LINE
        places[q] = drawing.height + LINE / 2
        _describe(drawing, states[q], _exits(ranks, q), q == dfa["initial"])
    for q, y in places.items():
        for to in (edge["to"] for edge in _exits(ranks, q) if edge["to"] in places):
            colour = INK if q == current else COLOURS["error"] if states[to]["kind"] == "error" else FAINT
            drawing.shapes += [Line(points, colour) for points in _arrow(y, places[to], shown, q, to)]
    for q, y in places.items():
        kind, fill = states[q]["kind"], CURRENT if q == current else PAPER
        radii = [RADIUS, RADIUS - 3] if kind == "accepting" else [RADIUS]
        drawing.shapes += [Circle((AXIS, y), radius, COLOURS[kind], fill) for radius in radii]
        drawing.shapes.append(Text((AXIS, y), str(q), centred=True))
    if len(shown) < len(states):
        drawing.height += LINE // 2
        drawing.write(f"and {len(states) - len(shown)} more states", FAINT)
    drawing.height += MARGIN
    return drawing


def _legible(formula: str) -> str:
    """Spells negation out, as in small type !lava looks like llava."""
    return re.sub(r'("(?:[^"\\]|\\.)*")|!', lambda match: match[1] or "not ", formula)


def _exits(ranks: dict[str, Any], q: int) -> list[dict[str, Any]]:
    edges = ranks["dfa"]["states"][q]["edges"] if ranks["states"][q]["kind"] == "phase" else []
    return [edge for edge in edges if edge["to"] != q]


def _describe(drawing: Drawing, state: dict[str, Any], exits: list[dict[str, Any]], is_first: bool) -> None:
    left, kind = AXIS + RADIUS + 10, state["kind"]
    title = {"accepting": "accepted", "error": "violated"}.get(kind) or f"phase {state['rank']}"
    drawing.write(title + (", start" if is_first else ""), COLOURS[kind], left)
    for edge in exits[:MOST_EDGES]:
        text = f"to {edge['to']} on {_legible(edge['guard'])}"
        drawing.write(text if len(text) <= MOST_LETTERS else text[: MOST_LETTERS - 3] + "...", INK, left)
    if len(exits) > MOST_EDGES:
        drawing.write(f"and {len(exits) - MOST_EDGES} more edges", FAINT, left)


def _arrow(y0: float, y1: float, shown: Sequence[int], q: int, to: int) -> list[list[Point]]:
    """Returns the shaft and the head of an edge. It bows further out the more rows it spans."""
    rows = shown.index(to) - shown.index(q)
    if rows == 1:
        shaft: list[Point] = [(AXIS, y0 + RADIUS), (AXIS, y1 - RADIUS)]
    else:
        bow = (AXIS - RADIUS - 4) * (1 - 0.75 ** (abs(rows) + (0.5 if rows < 0 else 0)))
        angles = [math.pi * i / 32 for i in range(33)]
        shaft = [(AXIS - RADIUS - bow * math.sin(a), y0 + (y1 - y0) * (1 - math.cos(a)) / 2) for a in angles]
    (x, y), (back_x, back_y) = shaft[-1], shaft[max(-4, -len(shaft))]
    back = math.atan2(back_y - y, back_x - x)
    left, right = ((x + 8 * math.cos(back + turn), y + 8 * math.sin(back + turn)) for turn in (-0.4, 0.4))
    return [shaft, [left, (x, y), right]]


def svg(drawing: Drawing) -> str:
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{drawing.height}" '
        f'font-family="Helvetica, Arial, sans-serif" font-size="{FONT}" stroke-width="1.5">',
        f'<rect width="100%" height="100%" fill="{PAPER}"/>',
    ]
    for shape in drawing.shapes:
        match shape:
            case Circle((x, y), radius, colour, fill):
                parts.append(f'<circle cx="{x}" cy="{y}" r="{radius}" stroke="{colour}" fill="{fill}"/>')
            case Line(points, colour):
                path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
                parts.append(f'<polyline points="{path}" stroke="{colour}" fill="none"/>')
            case Text((x, y), text, colour, centred):
                style = f'fill="{colour}" text-anchor="{"middle" if centred else "start"}"'
                parts.append(f'<text x="{x}" y="{y + FONT / 3:.1f}" {style}>{escape(text)}</text>')
    return "\n".join([*parts, "</svg>"])
