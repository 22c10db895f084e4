import os
import subprocess
import sys

from aepflow.graph.states import graph_of, look_at
from aepflow.jobs.warm import warm_starts
from aepflow.study.inventory import take_inventory
from support import read_table, run_jobs, small_study


def test_memory_and_time_follow_the_size_of_each_recording(tmp_path):
    small_study(tmp_path, ["01", "02"])
    os.truncate(tmp_path / "sourcedata/s02.eeg", 3 * 10**9)
    jobs = graph_of(look_at(take_inventory(tmp_path)))
    for rule in ("convert", "preprocess"):
        small, large = (jobs[f"{rule}/sub-{subject}_task-tone"] for subject in ("01", "02"))
        assert large.resources.mem_mb > small.resources.mem_mb
        assert large.resources.runtime > 2 * small.resources.runtime


def test_a_job_keeps_numerical_libraries_to_one_thread(tmp_path):
    small_study(tmp_path, ["01"])
    run_jobs(tmp_path)
    script = (
        "import sys; from aepflow.jobs.__main__ import main\n"
        "files = [f'.aepflow/settings/{rule}/sub-01_task-tone.json' for rule in sys.argv[1:]]\n"
        "assert not any(map(main, files))\n"
        "import threadpoolctl\n"
        "assert {pool['num_threads'] for pool in threadpoolctl.threadpool_info()} == {1}\n"
        "assert not {'pydantic', 'snakemake'} & set(sys.modules)"
    )
    many = os.environ | {"OMP_NUM_THREADS": "8", "OPENBLAS_NUM_THREADS": "8"}
    subprocess.run(
        [sys.executable, "-c", script, "convert", "preprocess"], cwd=tmp_path, env=many, check=True
    )


def test_a_benchmark_is_that_of_the_job_and_not_of_its_small_client(finished):
    cost = read_table(finished[0] / "logs/preprocess/sub-01_task-tone.benchmark.tsv").iloc[0]
    assert cost.max_rss > 50
    assert cost.s > 0 < cost.cpu_time


def test_a_warm_job_reports_its_status_and_log_and_a_dead_server_costs_only_time(tmp_path):
    small_study(tmp_path, ["01", "02"])
    run_jobs(tmp_path)
    (tmp_path / "sourcedata/s02.vhdr").write_text("broken")

    def convert(arguments, subject):
        job = f".aepflow/settings/convert/sub-{subject}_task-tone.json"
        command = [sys.executable, *arguments, job, "1"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)

    with warm_starts(tmp_path, reports=False) as arguments:
        warm = [convert(arguments, subject) for subject in ("01", "02")]
    cold = [convert(arguments, subject) for subject in ("01", "02")]
    for good, bad in (warm, cold):
        assert (good.returncode, bad.returncode) == (0, 1)
        assert "done" in good.stderr
        assert "s02.vhdr" in bad.stderr
