"""aepflow demo"""

import argparse
from pathlib import Path

from aepflow.cli.run import add_run_options, run_study
from aepflow.model.bundle import ROOT
from aepflow.model.errors import SettingsError
from aepflow.simulate.study import write_data
from aepflow.storage.files import write_text
from aepflow.study.layout import CONFIG, SOURCEDATA
from aepflow.study.load import resolve_settings
from aepflow.study.snakefile import write_snakefile
from aepflow.study.yaml_text import read_yaml


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, nargs="?", default=Path("aepflow-demo"))
    add_run_options(parser)


def main(options: argparse.Namespace) -> int:
    root = options.folder
    is_new = not (root / CONFIG).exists() and not (root / SOURCEDATA).exists()
    config = (ROOT if is_new else root) / CONFIG
    written = read_yaml(config) if config.exists() else {}
    simulation = written.get("simulation") and resolve_settings(written, config, root).simulation
    if not simulation:
        raise SettingsError(root, "this folder holds another study", "Give the demo a new folder.")
    if not (root / SOURCEDATA).exists():
        if options.dry_run:
            print(f"The demo's recordings would be simulated in {root}, and then analysed.")
            return 0
        if is_new:
            write_text(root / CONFIG, config.read_text(encoding="utf-8"))
        write_snakefile(root)
        write_data(root, simulation, print)
    return run_study(root, options)
