"""Plots as images that live inside the page."""

import base64
import io
from collections.abc import Callable
from typing import Any

import matplotlib
from matplotlib.figure import Figure


def picture(
    plot: Callable[..., object], *arguments: object, height: float = 3.7, **options: object
) -> str:
    """Give a plot as an SVG in a data URL. Inside an <img>, no script in an SVG can run."""
    style: Any = {
        "svg.fonttype": "none",
        "svg.hashsalt": "uncervals",
        "font.size": 10.5,
        "legend.fontsize": 9,
    }
    with matplotlib.rc_context(style):
        figure = Figure(figsize=(5.6, height), layout="constrained")
        plot(*arguments, ax=figure.subplots(), **options)
        svg = io.BytesIO()
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
