"""The sections that a listener's page and the group's have in common."""

from collections.abc import Callable, Iterator

from aepflow.measures import get_measure
from aepflow.report.blocks import Picture, Section
from aepflow.report.figures import correlation, spectra, waves
from aepflow.report.figures.sheet import Drawing
from aepflow.report.view import TaskSettings, View

Save = Callable[[Iterator[Drawing]], list[Picture]]
FIGURES: dict[str, list[Callable[[View], Iterator[Drawing]]]] = {
    "Waveforms": [waves.waveforms],
    "Spectra": [spectra.band_spectra],
    "Correlations": [correlation.correlation_maps, correlation.region_bars],
}


def figure_sections(view: View, save: Save) -> list[Section]:
    return [
        Section(title, pictures=pictures)
        for title, functions in FIGURES.items()
        if (pictures := save(drawing for draw in functions for drawing in draw(view)))
    ]


def meanings(task: TaskSettings) -> dict[str, str]:
    return {k: v for name in task.measures for k, v in get_measure(name).values.items()}
