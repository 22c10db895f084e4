"""Finds and removes results that no longer belong to a study. A user's own files stay."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from aepflow.model.labels import Unit
from aepflow.study.layout import CACHE, Layout

_LABEL = "([A-Za-z0-9]+)"
_UNIT = re.compile(f"sub-{_LABEL}(?:_ses-{_LABEL})?_task-{_LABEL}_(.*)")
_OF_UNITS = re.compile(
    r"(ci95-)?ave\.fif|(split-\d+_)?epo\.fif|(epochs|measures)\.(tsv|json)|quality\.json"
)
_OF_GROUPS = re.compile(
    rf"task-{_LABEL}_((measures|statistics|quality|grandaverage|ranks)\.(tsv|json)"
    r"|(details|selection)\.json|ave\.fif)"
)
_FIGURE = re.compile(r'src="((?:sub-\w+|group)/figures/[\w/-]+\.svg)"')


def unit_results(layout: Layout, root: Path = Path()) -> Iterator[tuple[Unit, Path]]:
    """Those that are there, known by their names."""
    for path in (root / layout.derivatives).glob("sub-*/**/eeg/sub-*"):
        if (named := _UNIT.fullmatch(path.name)) and _OF_UNITS.fullmatch(named[4]):
            yield Unit(named[1], named[2], named[3]), path


def group_results(layout: Layout) -> Iterator[tuple[str, Path]]:
    """Those that are there, each with its task."""
    for path in layout.top("group").glob("task-*"):
        if named := _OF_GROUPS.fullmatch(path.name):
            yield named[1], path


def page_with_figures(page: Path) -> list[Path]:
    if not page.is_file():
        return []
    return [page, *(page.parent / name for name in _FIGURE.findall(page.read_text("utf-8")))]


def results_of(subjects: Iterable[str], layout: Layout) -> list[Path]:
    """With their private copies of the epochs."""
    chosen = set(subjects)
    paths = (
        [path for unit, path in unit_results(layout) if unit.subject in chosen] if chosen else []
    )
    for subject in chosen:
        paths += page_with_figures(layout.subject_page(subject))
        paths += filter(Path.is_file, CACHE.top(f"sub-{subject}").rglob("*"))
    return paths


def remove(paths: Iterable[Path]) -> None:
    """Also the folders of subjects and tasks that this empties."""
    for path in paths:
        path.unlink(missing_ok=True)
        with suppress(OSError):
            for folder in path.parents:
                if not any(part.startswith(("sub-", "task-")) for part in folder.parts):
                    break
                folder.rmdir()
