"""Where the Snakefile, rules, presets and resources are: in the wheel, or in a checkout."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
ROOT = PACKAGE / "_bundle" if (PACKAGE / "_bundle").is_dir() else PACKAGE.parents[1]
SNAKEFILE = ROOT / "Snakefile"
PRESETS = ROOT / "config" / "presets"
SIMULATIONS = ROOT / "config" / "simulations"
STIMULI = ROOT / "config" / "stimuli"
PROFILES = ROOT / "config" / "profiles"
RESOURCES = ROOT / "resources"
DEFAULT_PROFILE = ROOT / "profiles" / "default" / "config.yaml"
