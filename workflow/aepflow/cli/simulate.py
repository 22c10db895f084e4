"""aepflow simulate"""

import argparse
import shlex
from pathlib import Path

from aepflow.model.errors import SettingsError
from aepflow.simulate.study import simulate_study
from aepflow.study.presets import preset_names
from aepflow.study.settings import Simulation
from aepflow.study.validate import Mistakes, validate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path)
    parser.add_argument(
        "--preset",
        metavar="NAME",
        action="append",
        required=True,
        help=f"one of {', '.join(preset_names())}; repeat it for a study with several",
    )
    parser.add_argument("--subjects", metavar="N", type=int, help="default: as the size has")
    parser.add_argument("--size", choices=["tiny", "paper"], default="tiny")
    parser.add_argument("--effect", metavar="X", type=float, default=1, help="0 leaves it out")
    parser.add_argument("--seed", metavar="S", type=int, default=0)


def main(options: argparse.Namespace) -> int:
    content = {key: getattr(options, key) for key in ("subjects", "size", "effect", "seed")}
    presets = list(dict.fromkeys(name for given in options.preset for name in given.split(",")))
    try:
        simulation = validate(Simulation, {"presets": presets, **content})
    except Mistakes as mistakes:
        raise SettingsError(None, f"--{mistakes.args[0]}") from None
    simulate_study(options.folder, simulation, print)
    print(f"Wrote a simulated study, with the true values in {options.folder / 'truth.tsv'}.")
    print(f"Next: aepflow run {shlex.quote(str(options.folder))}")
    return 0
