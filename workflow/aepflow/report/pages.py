"""Fills the templates. Pages carry their own style and script, and fetch nothing."""

from collections.abc import Mapping
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from aepflow import __version__
from aepflow.model.bundle import RESOURCES


def render(template: str, **content: Any) -> str:
    environment = Environment(
        loader=FileSystemLoader(RESOURCES / "report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.get_template(template).render(version=__version__, **content)


def task_title(label: str, about: Mapping[str, Any], among_several: bool) -> str:
    if not about["title"]:
        return f"Task {label}"
    return f"{about['title']} ({label})" if among_several else str(about["title"])
