"""The command line and Dask as real processes, on loopback."""

import json
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import distributed


@contextmanager
def started(module, *arguments):
    """Start a module, and make sure that it has ended after the block."""
    command = [sys.executable, "-m", module, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.002)
    return result


@contextmanager
def dask_cluster(folder, n_workers=2):
    """Give the address of a ``dask scheduler``, and the processes of its workers."""
    file, local = folder / "scheduler.json", ("--host", "127.0.0.1", "--no-dashboard")
    quiet = (*local, "--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:
        stack.enter_context(
            started("dask", "scheduler", *quiet, "--port=0", "--scheduler-file", file)
        )
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        worker = ("dask", "worker", address, *quiet, "--nthreads=1", "--no-nanny")
        workers = [
            stack.enter_context(started(*worker, "--local-directory", folder / str(number)))
            for number in range(n_workers)
        ]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(n_workers, timeout=120)
        yield address, workers
