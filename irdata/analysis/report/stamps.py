"""Pixels of a figure, with each text set in type only once.

Panels repeat their ticks and labels, and Agg would render each letter of them every time.
"""

import functools
import math
from typing import Any

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties

from irdata.approx.checks import Array


def pixels_of(figure: Figure) -> Array:
    """As RGBA, the top row first."""
    renderer = _Stamping(*figure.canvas.get_width_height(), figure.dpi)
    figure.draw(renderer)
    return np.array(renderer.buffer_rgba())


class _Stamping(RendererAgg):
    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        if ismath or angle not in (0, 90):
            super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)
            return
        stamp, left, below = _stamp(s, prop.copy(), bool(angle), tuple(gc.get_rgb()), self.dpi)
        self.draw_image(gc, round(x) - left, round(self.height - y) - below, stamp)


@functools.lru_cache(maxsize=1024)
def _stamp(
    text: str, font: FontProperties, upright: bool, color: Any, dpi: float
) -> tuple[Array, int, int]:
    """With the bottom row first, and the place of the text's start in it."""
    em = math.ceil(font.get_size_in_points() * dpi / 72)
    width, _, _ = RendererAgg(1, 1, dpi).get_text_width_height_descent(text, font, False)
    renderer = RendererAgg(math.ceil(width) + 2 * em, 3 * em, dpi)
    pen = renderer.new_gc()
    pen.set_foreground(color)
    renderer.draw_text(pen, em, 2 * em, text, font, 0)
    pixels = np.array(renderer.buffer_rgba())
    if upright:
        return np.ascontiguousarray(np.rot90(pixels)[::-1]), 2 * em, em
    return np.ascontiguousarray(pixels[::-1]), em, em
