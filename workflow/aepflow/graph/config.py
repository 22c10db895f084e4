"""A study's settings, with what ``--configfile``, ``--config`` or a lab's Snakefile lay over them.

Snakemake reads 010 as 8 and `no` as false, so their text is read again, as all settings are.
"""

import re
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from snakemake.common.configfile import load_configfile
from snakemake.utils import update_config

from aepflow.study.layout import CONFIG
from aepflow.study.load import read_settings
from aepflow.study.settings import Study
from aepflow.study.yaml_text import parse_yaml, read_yaml


def written_settings(config: Mapping[str, Any], workflow: Any) -> dict[str, Any]:
    given = workflow.config_settings
    text, as_parsed = dict[str, Any](), dict[str, Any]()
    # The command line's files come again, to win over those that a Snakefile names.
    for path in map(Path, [*workflow.configfiles, *given.configfiles]):
        update_config(text, read_yaml(path))
        update_config(as_parsed, load_configfile(path))
    for entry in given.config_args or []:
        key, _, value = entry.partition("=")
        is_plain = not re.match(r"\s*([{\[]|null\s*$)", value)
        update_config(text, {key: value} if is_plain else parse_yaml(f"{key}: {value}", Path(key)))
    update_config(as_parsed, given.config)
    replaced = config and (given.replace_workflow_config or not CONFIG.exists())
    written = {} if replaced else read_settings(CONFIG)
    update_config(written, {key: value for key, value in text.items() if key in config})
    update_config(written, _as_text(config, as_parsed))
    theirs = _own_keys(written, Path(workflow.main_snakefile))
    return {key: value for key, value in written.items() if key not in theirs}


def _as_text(value: Any, known: Any = None) -> Any:
    """Without the keys that have their ``known`` values."""
    if isinstance(value, Mapping):
        known = known if isinstance(known, Mapping) else {}
        new = (key for key in value if key not in known or value[key] != known[key])
        return {str(key): _as_text(value[key], known.get(key)) for key in new}
    if isinstance(value, list | tuple):
        return list(map(_as_text, value))
    return value if value is None else str(value)


def _own_keys(written: Mapping[str, Any], snakefile: Path) -> set[str]:
    """Those that a lab's rules use. Any other unknown key is a mistake."""
    if not (unknown := written.keys() - {field.name for field in fields(Study)}):
        return set()
    rules = [snakefile, *snakefile.parent.glob("*.smk"), *snakefile.parent.glob("*/*.smk")]
    texts = " ".join(path.read_text("utf-8", "replace") for path in rules)
    return unknown & set(re.findall(r"""config(?:\[|\.get\()["']?([\w-]+)""", texts))
