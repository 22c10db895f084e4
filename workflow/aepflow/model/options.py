"""The base of every group of settings.

Settings are frozen dataclasses beside the code that uses them. The docstring under a field is
its entry in the reference page and the JSON Schema. pydantic validates them once, when a study is
loaded; jobs rebuild them with `restore`, which spares each job pydantic's start-up time.
"""

import dataclasses
import types
import typing
from functools import cache
from typing import Annotated, Any, ClassVar, TypeVar

from annotated_types import Ge, Gt, Lt

Positive = Annotated[float, Gt(0)]
NotNegative = Annotated[float, Ge(0)]
Count = Annotated[int, Gt(0)]
Probability = Annotated[float, Gt(0), Lt(1)]
Window = tuple[float, float]
Names = str | list[str]
"""One name or a list of them; `as_list` gives the list."""

T = TypeVar("T")


class Options:
    """Raise ValueError in ``__post_init__`` for values that do not fit together."""

    __pydantic_config__: ClassVar[dict[str, Any]] = {
        "extra": "forbid",
        "use_attribute_docstrings": True,
        "allow_inf_nan": False,
    }


def as_list(names: Names | None) -> list[str]:
    return [] if names is None else [names] if isinstance(names, str) else list(names)


def require_ordered(key: str, window: Window | None) -> None:
    if window is not None and window[0] >= window[1]:
        raise ValueError(f"{key} is [{window[0]:g}, {window[1]:g}]; write the lower value first")


def plain(settings: Any) -> Any:
    """Settings as dictionaries and lists, ready for JSON."""
    if dataclasses.is_dataclass(settings):
        return {f.name: plain(getattr(settings, f.name)) for f in dataclasses.fields(settings)}
    if isinstance(settings, dict):
        return {key: plain(value) for key, value in settings.items()}
    if isinstance(settings, list | tuple):
        return [plain(value) for value in settings]
    return settings


def restore(kind: type[T], content: Any) -> T:
    """The inverse of `plain`, for settings that were validated before."""
    return typing.cast(T, _restore(kind, content))


def _restore(kind: Any, content: Any) -> Any:
    if not isinstance(content, dict | list):
        return content
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin in (typing.Union, types.UnionType):
        wanted = (dict,) if isinstance(content, dict) else (list, tuple)
        return _restore(next(a for a in arguments if _container(a) in wanted), content)
    if isinstance(content, list):
        if origin is tuple:
            return tuple(content)
        if hasattr(kind, "_fields"):
            return kind(*content)
        return [_restore(arguments[0], item) for item in content] if arguments else content
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        hints = _hints(kind)
        return kind(**{key: _restore(hints[key], value) for key, value in content.items()})
    return {k: _restore(arguments[1], v) for k, v in content.items()} if arguments else content


_hints = cache(typing.get_type_hints)


def _container(kind: Any) -> Any:
    if hasattr(kind, "_fields"):
        return tuple
    return dict if dataclasses.is_dataclass(kind) else typing.get_origin(kind)
