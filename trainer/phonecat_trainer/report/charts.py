"""The page's line charts and maps, as SVG."""

import math
from collections.abc import Sequence

import numpy as np

from phonecat_trainer.arrays import Floats, Ints
from phonecat_trainer.report.markup import Markup, tag

COLOURS = 8  # as in page.css
_MAP_SIZE = np.array([860, 520])
_MAP_MARGIN = 30
_LABEL_HEIGHT, _LETTER_WIDTH = 16, 10


def _svg(size: Sequence[int], label: str, *parts: Markup) -> Markup:
    return tag("svg", *parts, viewBox=f"0 0 {size[0]} {size[1]}", role="img", aria_label=label)


def line_chart(title: str, values: Sequence[float]) -> Markup:
    left, right, top, bottom = 56, 250, 12, 112
    low, high = min(values), max(values)
    step = 10.0 ** math.floor(math.log10(max((high - low) / 3, 0.01)))
    decimals = max(-round(math.log10(step)), 0)
    low = math.floor(low / step) * step
    high = max(math.ceil(high / step) * step, low + step)
    xs = np.linspace(left + 8, right - 8, len(values))
    ys = np.interp(values, (low, high), (bottom, top))
    parts = []
    for level, at in ((low, bottom), (high, top)):
        parts.append(tag("line", x1=left, x2=right, y1=at, y2=at, class_="rule"))
        parts.append(tag("text", f"{level:.{decimals}f}", x=left - 6, y=at + 4, class_="tick end"))
    for index in sorted({0, len(values) - 1}):
        parts.append(tag("text", str(index + 1), x=xs[index], y=bottom + 16, class_="tick middle"))
    points = " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(xs, ys, strict=True))
    parts.append(tag("polyline", points=points, class_="curve"))
    for number, (x, y, value) in enumerate(zip(xs, ys, values, strict=True), 1):
        tip = tag("title", f"iteration {number}: {value:.3f}")
        parts.append(tag("circle", tip, cx=x, cy=y, r=3, class_="c0"))
    caption = tag("figcaption", title, " ", tag("small", f"ends at {values[-1]:.2f}"))
    return tag("figure", caption, _svg((260, 134), title, *parts))


def principal_plane(vectors: Floats) -> tuple[Floats, float]:
    """The vectors along their two widest directions, and those directions' share of variance."""
    centred = vectors - vectors.mean(axis=0)
    values, directions = np.linalg.eigh(centred.T @ centred)
    plane = directions[:, ::-1][:, :2]
    plane = plane * np.sign(plane[np.abs(plane).argmax(axis=0), [0, 1]])  # one picture everywhere
    return centred @ plane, float(values[-2:].sum() / max(values.sum(), 1e-30))


def _free_place(wanted: Floats, half: Floats, taken: list[tuple[Floats, Floats]]) -> Floats:
    """The nearest place on a spiral where a label covers no other."""
    for turn in range(400):
        place = wanted + 4 * math.sqrt(turn) * np.array(
            [math.cos(2.4 * turn), math.sin(2.4 * turn)]
        )
        place = np.clip(place, half, _MAP_SIZE - half)
        if all((np.abs(place - other) >= half + size).any() for other, size in taken):
            break
    taken.append((place, half))
    return np.asarray(place)


def vector_map(
    title: str,
    vectors: Floats,
    owners: Ints,
    names: Sequence[str],
    colours: Ints,
    tips: Sequence[str],
) -> Markup:
    """A dot for each vector. Each owner has a colour, and its name amid its dots."""
    points, share = principal_plane(vectors)
    low, high = points.min(axis=0), points.max(axis=0)
    scale = ((_MAP_SIZE - 2 * _MAP_MARGIN) / np.maximum(high - low, 1e-9)).min()
    points = _MAP_SIZE / 2 + (points - (low + high) / 2) * scale
    parts = [
        tag("circle", tag("title", tip), cx=x, cy=y, r=4, class_=f"dot c{colours[owner]}")
        for (x, y), owner, tip in zip(points.tolist(), owners, tips, strict=True)
    ]
    taken: list[tuple[Floats, Floats]] = []
    for owner in np.unique(owners):
        half = np.array([_LETTER_WIDTH * min(len(names[owner]), 20) + 6, _LABEL_HEIGHT]) / 2
        x, y = _free_place(points[owners == owner].mean(axis=0), half, taken).tolist()
        parts.append(
            tag("text", names[owner], x=x, y=y + 5, class_=f"name middle c{colours[owner]}")
        )
    note = tag("small", f"The two principal components hold {share:.0%} of the variance.")
    return tag("figure", _svg(_MAP_SIZE.tolist(), title, *parts), note, class_="map")
