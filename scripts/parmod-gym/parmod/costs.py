"""What monitors add to a reward, as in internal/product/costs.go. A test in interop compares the two."""

from collections.abc import Mapping, Sequence
from math import log1p

from parmod.circuit import Standing


def reward(
    rates: Mapping[str, float], before: Sequence[Standing], now: Sequence[Standing], failed: bool
) -> float:
    """The rates are those under "monitors" in the table of `parmod-train rewards`."""
    total = strain = 0.0
    for was, standing in zip(before, now, strict=True):
        total -= rates["penalty"] * max(0, _danger(standing, rates) - _danger(was, rates))
        total += rates["guide"] * (log1p(was.distance or 0) - log1p(standing.distance or 0))
        if standing.breaks:
            strain += 1 + log1p(-min(standing.margin or 0, 0))
        else:
            strain += 0.5 if standing.status == "owing" else _danger(standing, rates) / 2
    return total - (rates["failure"] * (1 + strain) if failed else rates["strain"] * strain)


def _danger(standing: Standing, rates: Mapping[str, float]) -> float:
    if standing.breaks:
        return 2
    nearness = 0 if standing.margin is None else 1 - standing.margin / rates["zone"]
    return max(nearness, 2 * standing.spent - 1, 0) ** 2
