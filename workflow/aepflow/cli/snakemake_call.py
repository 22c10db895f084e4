"""Starts Snakemake on a study, through its own command line, so that all its flags work."""

import argparse
import io
import logging
import os
import re
import shutil
import subprocess
import sys
import threading
from contextlib import redirect_stderr
from pathlib import Path
from typing import Any

import yaml
from snakemake import cli
from snakemake.common.configfile import load_configfile
from snakemake.exceptions import CliException, WorkflowError
from snakemake.logging import logger

from aepflow.graph.study import REQUEST, Request
from aepflow.model.bundle import DEFAULT_PROFILE, PROFILES
from aepflow.model.errors import SettingsError
from aepflow.study.snakefile import snakefile_of
from aepflow.study.yaml_text import read_yaml


def snakemake_words(root: Path, options: argparse.Namespace, cores: int) -> list[str]:
    """Wrong flags end the run here."""
    flags = list(options.snakemake_flags)
    if flags:
        args, unknown = cli.get_argument_parser().parse_known_args(flags)
        if unknown:
            cause = f"neither aepflow nor Snakemake knows {' '.join(unknown)}"
            raise SettingsError(None, cause, "See aepflow run --help.")
        for entry in args.config or []:
            if not re.match(r"[\w-]{2,}=", entry):
                raise SettingsError("--config", f"'{entry}' is no setting", "Write KEY=VALUE.")
        files = {str(path): _config_file(Path(path), root) for path in args.configfile or []}
        flags = [files.get(str(Path(flag)), flag) for flag in flags]
    words = ["--snakefile", str(snakefile_of(root)), *["--dry-run"] * options.dry_run]
    # Without other flags, our own list of jobs is all that a dry run shows.
    words += ["--quiet", "rules", "progress"] * (options.dry_run and not flags)
    # Also where the study has a default profile of its own, which would take this one's place.
    for key, value in yaml.safe_load(DEFAULT_PROFILE.read_bytes()).items():
        words += [f"--{key}", *([] if value is True else map(str, _as_list(value)))]
    elsewhere = (
        options.profile
        or os.environ.get("SNAKEMAKE_PROFILE")
        or any(flag.startswith(("--exec", "--jobs", "--workflow-p", "-j", "-e")) for flag in flags)
        or (root / "profiles" / "default").exists()
    )
    words += ["--cores", str(options.cores or cores)] if options.cores or not elsewhere else []
    words += ["--profile", _profile(options.profile, root)] if options.profile else []
    cluster = {"slurm_partition": options.partition, "slurm_account": options.account}
    if given := [f"{key}={value!r}" for key, value in cluster.items() if value]:
        if not elsewhere:
            cause = "--partition and --account need a cluster"
            raise SettingsError(None, cause, "Add --profile slurm.")
        # Given twice, a flag would keep only its last values.
        flags += ["--default-resources"] * ("--default-resources" not in flags)
        after = flags.index("--default-resources") + 1
        flags[after:after] = given
    # A flag without values comes last, so that none of ours takes a target for its value.
    return [*words, "--keep-going", *_account_passed(flags)]


def _config_file(path: Path, root: Path) -> str:
    """Snakemake runs in the study's folder, and shows a traceback for a file it cannot read."""
    path = path if path.exists() else root / path
    read_yaml(path)
    try:
        load_configfile(path)
    except (WorkflowError, ValueError):
        remedy = "Save it as UTF-8, indented with plain spaces."
        raise SettingsError(path, "Snakemake cannot read it", remedy) from None
    return str(path.absolute())


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def call_snakemake(words: list[str], request: Request, watch: logging.Filter | None = None) -> int:
    """In this process, so that killing aepflow leaves no scheduler behind."""
    # Plugins and jobs find their commands even when the environment is not activated.
    os.environ["PATH"] = f"{os.environ.get('PATH', '')}{os.pathsep}{Path(sys.executable).parent}"
    request.held.callback(REQUEST.reset, REQUEST.set(request))
    if watch:
        logger.addFilter(watch)
        request.held.callback(logger.removeFilter, watch)
    try:
        try:
            # It would name the profiles that it reads.
            with redirect_stderr(io.StringIO()) as said:
                parser, args = cli.parse_args(words)
        except SystemExit:
            raise SettingsError(None, said.getvalue().strip().rpartition("error: ")[2]) from None
        return 0 if cli.args_to_api(args, parser) else 1
    except SystemExit as ended:
        return int(ended.code or 0)
    except (WorkflowError, CliException, ValueError) as error:
        raise SettingsError(None, str(error), "See snakemake --help.") from None
    finally:
        # The scheduler leaves timers behind, which would delay the exit by a second.
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):
                thread.cancel()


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
    if cli.get_profile_dir(name) is None:
        remedy = "Give slurm, or a folder with a config.yaml."
        raise SettingsError(None, f"there is no profile '{name}'", remedy)
    return os.path.abspath(name) if os.path.exists(name) else name
