"""``client.py FOLDER JOB_FILE THREADS``: has the server run a job, or else runs it the slow way.

It is run by its path and without site-packages, to start in a few milliseconds.
"""

import os
import socket
import sys

STARTED = b"S"


def main(folder: str, job_file: str, threads: str) -> int:
    rule = os.path.basename(os.path.dirname(job_file))
    with socket.socket(socket.AF_UNIX) as server:
        try:
            server.connect(os.path.join(folder, rule))
            socket.send_fds(server, [os.fsencode(f"{threads} {job_file}")], [1, 2])
            started = server.recv(1) == STARTED
        except OSError:
            started = False
        if not started:
            os.execv(
                sys.executable, [sys.executable, "-P", "-m", "aepflow.jobs", job_file, threads]
            )
        # A job that is killed sends no status.
        return (server.recv(1) or b"\1")[0]


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
