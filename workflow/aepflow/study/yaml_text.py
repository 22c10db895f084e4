"""Reads YAML with every value as text, so that 007 stays 007 and `no` stays no."""

import re
import unicodedata
from pathlib import Path
from typing import Any

import yaml

from aepflow.model.errors import SettingsError
from aepflow.sheets.text import decode_words

MAX_BYTES = 1 << 20
MAX_DEPTH = 20
MAX_VALUES = 200_000


def read_yaml(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise SettingsError(path, "settings may be at most 1 MB", "Is this the right file?")
        return parse_yaml(decode_words(path, path.read_bytes(), SettingsError), path)
    except OSError as error:
        raise SettingsError(path, f"cannot be read ({error.strerror})", "Check the path.") from None


def parse_yaml(text: str, path: Path) -> dict[str, Any]:
    try:
        # Text copied from a web page or a word processor is indented with no-break spaces.
        node = yaml.compose(re.sub(r"(?m)[ \t]+$", "", text.replace("\xa0", " ")), yaml.SafeLoader)
        content = None if node is None else _Converter(path).convert(node, 0)
    except RecursionError:
        raise _too_deep(path) from None
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        raise SettingsError(
            f"{path}, line {mark.line + 1}" if mark else path,
            f"this is not valid YAML ({getattr(error, 'problem', None) or error})",
            "Indent with spaces, not tabs. Put 'single quotes' around text with { } * : \\ or #.",
        ) from None
    if not isinstance(content, dict):
        raise SettingsError(path, "it holds no settings", "`aepflow init` writes an example.")
    return content


def _too_deep(path: Path) -> SettingsError:
    return SettingsError(path, f"it is nested more than {MAX_DEPTH} deep", "Check the brackets.")


class _Converter:
    def __init__(self, path: Path) -> None:
        self.path, self.count = path, 0

    def convert(self, node: yaml.Node, depth: int) -> Any:
        self.count += 1
        if depth > MAX_DEPTH:
            raise _too_deep(self.path)
        if self.count > MAX_VALUES:
            raise SettingsError(
                self.path, f"it has over {MAX_VALUES:,} values", "Use fewer aliases."
            )
        if isinstance(node, yaml.ScalarNode):
            return None if node.tag.endswith(":null") else self._text(node)
        if isinstance(node, yaml.SequenceNode):
            return [self.convert(item, depth + 1) for item in node.value]
        inherited: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value in node.value:
            place = f"{self.path}, line {key.start_mark.line + 1}"
            content = self.convert(value, depth + 1)
            if not isinstance(key, yaml.ScalarNode):
                raise SettingsError(place, "a key must be text", "Put quotes around text with { }.")
            merged = content if isinstance(content, list) else [content]
            if key.tag.endswith(":merge") and all(isinstance(each, dict) for each in merged):
                for each in reversed(merged):
                    inherited |= each
            elif self._text(key) in own:
                raise SettingsError(place, f"'{key.value}' is given twice", "Keep one.")
            else:
                own[self._text(key)] = content
        return inherited | own

    def _text(self, node: yaml.ScalarNode) -> str:
        if node.style is None and re.fullmatch("[“„‘][^“”‘’]*[”“’]", node.value):
            place = f"{self.path}, line {node.start_mark.line + 1}"
            raise SettingsError(place, f"{node.value} has curly quotes", 'Use straight ones: ".')
        return unicodedata.normalize("NFC", node.value)
