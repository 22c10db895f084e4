"""Saves drawings as SVG files that are the same on every run, with their text kept as text."""

import io
import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.backends.backend_svg import FigureCanvasSVG

from aepflow.model.labels import bids_label
from aepflow.report.blocks import Picture
from aepflow.report.figures.colours import INK
from aepflow.report.figures.sheet import Drawing
from aepflow.storage.files import write_text

SIMULATED = "SIMULATED DATA"
_PIXELS_PER_INCH = 132
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_PATH = re.compile(r' d="[^"]*"')
_SPARE_DIGITS = re.compile(r"(?<=\.\d\d)\d+| (?=\n)")
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "aepflow",
    "text.parse_math": False,
    "font.family": "DejaVu Sans",
    "font.size": 8,
    "text.color": INK,
    "axes.titlesize": 8,
    "axes.titlepad": 3,
    "axes.titley": 1,
    "axes.facecolor": "none",
    "axes.edgecolor": INK,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 1,
    "lines.markersize": 3.5,
    "legend.frameon": False,
    "legend.borderaxespad": 0,
    "legend.borderpad": 0,
    "legend.handlelength": 1.5,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.2,
    "legend.labelspacing": 0.4,
    **{
        f"{axis}tick.{key}": value
        for axis in "xy"
        for key, value in {"labelsize": 7, "major.size": 2.5, "major.pad": 2}.items()
    },
}


class Gallery:
    """One job's folder of figures."""

    def __init__(self, folder: Path, pages: Path) -> None:
        self._folder, self._pages = folder, pages
        self.paths: list[Path] = []

    def save(self, stem: str, drawings: Iterable[Drawing], simulated: bool) -> list[Picture]:
        """``drawings`` must be lazy, so that they are made in the report's style."""
        defaults = {k: v for k, v in matplotlib.rcParamsDefault.items() if k != "backend"}
        with matplotlib.rc_context(defaults | _STYLE), warnings.catch_warnings():
            # The reader's own fonts draw the text.
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            return [self._save(stem, drawing, simulated) for drawing in drawings]

    def _save(self, stem: str, drawing: Drawing, simulated: bool) -> Picture:
        figure = drawing.sheet.figure
        width, height = figure.get_size_inches()
        if simulated:
            corner = (1 - 0.05 / width, 1 - 0.03 / height)
            figure.text(*corner, SIMULATED, ha="right", va="top", size=6, color="#a33b00")
        buffer = io.StringIO()
        about = {"Title": drawing.title, "Description": drawing.caption}
        FigureCanvasSVG(figure).print_svg(buffer, metadata=about | {"Date": None, "Creator": None})
        path = self._path(stem, drawing.name)
        write_text(path, _tidied(buffer.getvalue()))
        return Picture(
            path.relative_to(self._pages).as_posix(),
            drawing.title,
            drawing.caption,
            round(width * _PIXELS_PER_INCH),
            round(height * _PIXELS_PER_INCH),
        )

    def _path(self, stem: str, name: str) -> Path:
        words = filter(None, map(bids_label, re.split(r"[\s_/-]+", name.lower())))
        unique = first = f"{stem}_{'-'.join(words)[:60]}"
        count = 1
        while (path := self._folder / f"{unique}.svg") in self.paths:
            count += 1
            unique = f"{first}-{count}"
        self.paths.append(path)
        return path


def _tidied(svg: str) -> str:
    """Coordinates to 0.01 pt, and the fonts that journals ask for, which are no wider than ours."""
    svg = _PATH.sub(lambda path: _SPARE_DIGITS.sub("", path[0]), svg)
    svg = svg.replace("'DejaVu Sans'", "Arial, Helvetica, 'Liberation Sans', sans-serif")
    return _NOT_XML.sub(" ", svg)
