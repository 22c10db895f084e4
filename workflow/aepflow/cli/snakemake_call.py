"""Starts Snakemake on a planned study."""

import argparse
import logging
import os
import re
import shutil
import subprocess
import sys
import threading
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path

from aepflow.cli.progress import Progress
from aepflow.model.bundle import PROFILES, SNAKEFILE
from aepflow.model.errors import SettingsError

_ALWAYS = [
    *("--snakefile", str(SNAKEFILE), "--keep-going"),
    # Job files say what must run, and a receipt exists only for a job that has finished.
    *("--rerun-triggers", "mtime", "--rerun-incomplete", "--drop-metadata"),
    # aepflow's own lock is freed when its run dies.
    "--nolock",
    # The default scheduler starts a solver, and weighs every waiting job, for each job.
    *("--scheduler", "greedy", "--scheduler-subsample", "64"),
]
_OWN_OUTPUT = {"--quiet", "-q", "--verbose", "--printshellcmds", "-p", "--dry-run"}
_ONLY_LOOKING = ("--dag", "--d3dag", "--rulegraph", "--filegraph", "--lint", "--list", "--summary")


@dataclass(frozen=True)
class SnakemakeCall:
    root: Path
    words: list[str]
    flags: list[str]
    """The user's own flags for Snakemake."""
    spare_cores: int
    """Those that a few large jobs may share among themselves as threads."""
    is_local: bool

    @classmethod
    def from_options(cls, root: Path, options: argparse.Namespace, cores: int) -> "SnakemakeCall":
        """Wrong flags end the run here, before any result is withdrawn."""
        flags = list(options.snakemake_flags)
        _check_flags(flags)
        words = [*_ALWAYS, *(["--dry-run"] if options.dry_run else [])]
        elsewhere = (
            options.profile
            or os.environ.get("SNAKEMAKE_PROFILE")
            or any(re.match(r"--exec|--jobs|--workflow-profile|-[je]", flag) for flag in flags)
            or (root / "profiles" / "default").exists()
        )
        cores = options.cores or cores
        words += ["--cores", str(cores)] if options.cores or not elsewhere else []
        words += ["--profile", _profile(options.profile, root)] if options.profile else []
        cluster = {"slurm_partition": options.partition, "slurm_account": options.account}
        if given := [f"{key}={value!r}" for key, value in cluster.items() if value]:
            if not elsewhere:
                cause = "--partition and --account need a cluster"
                raise SettingsError(None, cause, "Add --profile slurm.")
            flags = _with_values(flags, "--default-resources", given)
        return cls(root, words, flags, 1 if elsewhere else cores, not elsewhere)

    @property
    def only_looks(self) -> bool:
        """Flags such as --dag print something, and run no job."""
        return any(flag.startswith(_ONLY_LOOKING) for flag in self.flags)

    def run(self, plan: Path) -> bool:
        """In this process, so that killing aepflow leaves no scheduler behind."""
        from snakemake.cli import main

        # Plugins and jobs find their commands even when the environment is not activated.
        os.environ["PATH"] = (
            f"{os.environ.get('PATH', '')}{os.pathsep}{Path(sys.executable).parent}"
        )
        words = [
            *self.words,
            *_with_values(_account_passed(self.flags), "--config", [f"plan={plan}"]),
        ]
        if not (_OWN_OUTPUT & set(words) or self.only_looks):
            logging.getLogger("snakemake.logging").addFilter(Progress(bool(self.flags)))
        sys.stdout.flush()
        try:
            with chdir(self.root):
                main(words)
        except SystemExit as ended:
            return not ended.code
        finally:
            # The scheduler leaves timers behind, which would delay the exit by a second.
            for thread in threading.enumerate():
                if isinstance(thread, threading.Timer):
                    thread.cancel()
        return True


def _check_flags(flags: list[str]) -> None:
    if flags:
        from snakemake.cli import get_argument_parser

        if unknown := get_argument_parser().parse_known_args(flags)[1]:
            cause = f"neither aepflow nor Snakemake knows {' '.join(unknown)}"
            raise SettingsError(None, cause, "See aepflow run --help.")


def _with_values(flags: list[str], flag: str, values: list[str]) -> list[str]:
    """Given twice, a flag would keep only its last values."""
    if flag not in flags:
        return [*flags, flag, *values]
    after = flags.index(flag) + 1
    return [*flags[:after], *values, *flags[after:]]


def _account_passed(flags: list[str]) -> list[str]:
    """The SLURM plugin refuses an account that it cannot look up, so sbatch is told directly."""
    accounts = [flag for flag in flags if flag.startswith("slurm_account=")]
    if not accounts or not shutil.which("sacctmgr"):
        return flags
    if not subprocess.run(["sacctmgr", "-n", "list", "cluster"], capture_output=True).returncode:
        return flags
    os.environ["SBATCH_ACCOUNT"] = accounts[-1].partition("=")[2].strip("'\"")
    return [flag for flag in flags if flag not in accounts]


def _profile(name: str, root: Path) -> str:
    """A study's own profile comes before the shipped one, and that before the user's others."""
    own = [root / "config" / "profiles" / name, root / "profiles" / name, root / name, Path(name)]
    for folder in [*own, PROFILES / name]:
        if folder.is_dir() and any(folder.glob("*.yaml")):
            return str(folder.resolve())
    from snakemake.cli import get_profile_dir

    if get_profile_dir(name) is None:
        remedy = "Give slurm, or a folder with a config.yaml."
        raise SettingsError(None, f"there is no profile '{name}'", remedy)
    return os.path.abspath(name) if os.path.exists(name) else name
