"""A dask cluster on loopback, for tests."""

import os
import subprocess
import sys
from contextlib import contextmanager

# Imports are most of what a worker costs here, so the two share them.
TWO_WORKERS = """
import asyncio, os, sys
from distributed import Worker
import phonecat_trainer.pipeline.recipe

async def work(address, folder):
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": folder}
    worker = await Worker(address, name=os.getpid(), nthreads=1, **local)
    await worker.finished()

pids = [os.fork() or sys.exit(asyncio.run(work(*sys.argv[1:]))) for _ in range(2)]
sys.stdin.read()
for pid in pids:
    os.kill(pid, 9)
    os.waitpid(pid, 0)
"""


@contextmanager
def cluster_of_two(folder):
    """Its scheduler. Each worker is a process, named by its pid."""
    import dask
    from distributed import LocalCluster

    idle = {"distributed.worker.profile.enabled": False, "distributed.admin.tick.interval": "1s"}
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    environment = os.environ | {"DASK_INTERNAL_INHERIT_CONFIG": dask.config.serialize(idle)}
    with (
        dask.config.set(idle),
        LocalCluster(n_workers=0, scheduler_kwargs={"dashboard": False}, **local) as cluster,
        subprocess.Popen(
            [sys.executable, "-c", TWO_WORKERS, cluster.scheduler_address, folder],
            stdin=subprocess.PIPE,
            env=environment,
        ),
    ):
        cluster.wait_for_workers(2, timeout=120)
        yield cluster.scheduler
