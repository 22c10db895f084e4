"""mne-bids-pipeline, in an environment of its own, on work A."""

import shutil
import subprocess
import sys
from pathlib import Path

from benchmarks.measuring import CORES, WORK, Cost, timed

REQUIREMENT = "mne-bids-pipeline==1.10.*"


def run_peer(bids: Path) -> Cost:
    """From BIDS, with its reports. It needs an epoch that starts at or before 0 ms."""
    environment, results = WORK / "peer", WORK / "peer-results"
    command = environment / "bin/mne_bids_pipeline"
    if not command.exists():
        subprocess.run([sys.executable, "-m", "venv", environment], check=True)
        subprocess.run([environment / "bin/pip", "install", "--quiet", REQUIREMENT], check=True)
    subprocess.run([environment / "bin/python", "-m", "compileall", "-qq", environment / "lib"])
    settings = {
        "bids_root": str(bids),
        "deriv_root": str(results),
        "task": "bench",
        "ch_types": ["eeg"],
        "eeg_template_montage": "colin27_1005",
        "conditions": ["homophasic", "antiphasic"],
        "contrasts": [("antiphasic", "homophasic")],
        "raw_resample_sfreq": 2048,
        "l_freq": 1,
        "h_freq": None,
        "epochs_tmin": 0,
        "epochs_tmax": 0.218,
        "baseline": (None, None),
        "reject": {"eeg": 300e-6},
        "decode": False,
        "run_source_estimation": False,
        "n_jobs": CORES,
    }
    config = WORK / "peer_config.py"
    config.write_text("".join(f"{key} = {value!r}\n" for key, value in settings.items()))
    shutil.rmtree(results, ignore_errors=True)
    return timed(command, "--config", config, "--steps", "preprocessing,sensor", cwd=WORK)
