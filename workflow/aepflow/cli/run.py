"""aepflow run"""

import argparse
import os
import re
import sys
import time
from collections.abc import Collection
from contextlib import ExitStack, chdir
from pathlib import Path
from typing import TYPE_CHECKING

from aepflow.jobs.warm import warm_starts
from aepflow.model.errors import SettingsError
from aepflow.study.layout import CONFIG
from aepflow.study.lock import share_like_folder

if TYPE_CHECKING:
    from aepflow.study.inventory import Inventory


_ONLY_LOOKING = re.compile(
    r"-[SDl]|--(dag|d3dag|rulegraph|filegraph|lint|(detailed-)?summary|report|unlock|archive"
    r"|(list|cleanup|delete|print)-?[\w-]*(?<!shellcmds))(=.*)?"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="the study")
    add_run_options(parser)


def add_run_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--cores", "-c", metavar="N", type=_cores, help="default: all")
    parser.add_argument("--no-report", action="store_true", help="tables and FIF files only")
    parser.add_argument("--profile", help="slurm, or a folder with your own Snakemake profile")
    parser.add_argument("--partition", help="with --profile slurm")
    parser.add_argument("--account", help="with --profile slurm")
    parser.add_argument(
        "--dry-run", "--dryrun", "-n", action="store_true", help="only say what would run"
    )
    parser.epilog = "Other flags, and results to make, go to Snakemake; write them after DIR."
    parser.set_defaults(snakemake_flags=[])


def _cores(text: str) -> int:
    if text == "all":
        return available_cores()
    if not text.isdigit() or int(text) < 1:
        raise argparse.ArgumentTypeError(
            f"'{text}' is not a number of cores; give 1 or more, or all"
        )
    return int(text)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def main(options: argparse.Namespace) -> int:
    return run_study(options.folder, options)


def run_study(
    root: Path,
    options: argparse.Namespace,
    inventory: "Inventory | None" = None,
    subjects: Collection[str] | None = None,
) -> int:
    """Run what is out of date. With ``subjects``, touch only their own jobs and results."""
    began, flags = time.perf_counter(), options.snakemake_flags
    has_settings = inventory or (root / CONFIG).is_file() or "--config" in " ".join(flags)
    if not (root.is_dir() and has_settings):
        remedy = "Start a study with `aepflow init`."
        raise SettingsError(root / CONFIG, "there is no such file", remedy)
    share_like_folder(root)
    only_looks = any(map(_ONLY_LOOKING.fullmatch, flags)) and "--report-after-run" not in flags
    with ExitStack() as held:
        # Forking after numerical libraries are loaded is unsafe on macOS.
        warmly = sys.platform == "linux" and not (options.profile or options.dry_run or only_looks)
        warm_start = (
            held.enter_context(warm_starts(root, not options.no_report)) if warmly else None
        )
        # Only now, so that the jobs' libraries load meanwhile.
        from aepflow.cli.progress import Progress
        from aepflow.cli.snakemake_call import call_snakemake, snakemake_words
        from aepflow.cli.summary import conclude
        from aepflow.graph.study import Request

        words = snakemake_words(root, options, available_cores())
        held.enter_context(chdir(root))
        request = Request(held, reports=not options.no_report, only_looks=only_looks)
        request.inventory, request.subjects, request.warm_start = inventory, subjects, warm_start
        if only_looks:
            return call_snakemake(words, request)
        request.say = print
        progress = Progress(request, flags)
        status = call_snakemake(words, request, progress)
        return conclude(progress, status, time.perf_counter() - began)
