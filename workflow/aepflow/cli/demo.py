"""aepflow demo"""

import argparse
from pathlib import Path

from aepflow.cli.run import add_run_options, run_study
from aepflow.model.bundle import ROOT
from aepflow.model.errors import SettingsError
from aepflow.simulate.study import SOURCEDATA, simulate_if_absent
from aepflow.storage.files import write_text
from aepflow.study.inventory import take_inventory
from aepflow.study.layout import CONFIG
from aepflow.study.yaml_text import read_yaml


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, nargs="?", default=Path("aepflow-demo"))
    add_run_options(parser)


def main(options: argparse.Namespace) -> int:
    root = options.folder
    if not (root / CONFIG).exists() and not (root / SOURCEDATA).exists():
        write_text(root / CONFIG, (ROOT / CONFIG).read_text(encoding="utf-8"))
    if not (root / CONFIG).exists() or not read_yaml(root / CONFIG).get("simulation"):
        raise SettingsError(root, "this folder holds another study", "Give the demo a new folder.")
    simulate_if_absent(root)
    return run_study(take_inventory(root), options)
