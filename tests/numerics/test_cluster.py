"""A real Dask cluster: a scheduler and two worker processes that these tests start on loopback."""

import os
import socket
import subprocess
import sys
import uuid
from contextlib import contextmanager

import numpy as np
import pytest

import obligor as ob
from obligor.numerics.chunks import map_chunks

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

NAMES = 600
RANDOM = np.random.default_rng(0)
BOOK = ob.Book(
    exposure=RANDOM.lognormal(size=NAMES),
    recovery=0.4,
    recovery_std=0.2,
    sector=RANDOM.choice(["a", "b"], NAMES),
)
COPULA = ob.GaussianCopula(
    model=ob.HazardCurve.flat(RANDOM.uniform(0, 0.01, NAMES)), correlation=0.2
)
WORKER = """
import asyncio, sys
from distributed import Worker

async def serve():
    local = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    async with Worker(sys.argv[1], nthreads=1, local_directory=sys.argv[2], **local) as worker:
        await worker.finished()

asyncio.run(serve())
"""


@contextmanager
def scheduler():
    local = {"host": "127.0.0.1", "dashboard_address": None}
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    # The scheduler would otherwise keep asking the dead worker for its results for 30 seconds.
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "5s"}),
        distributed.LocalCluster(n_workers=0, scheduler_kwargs=quiet, **local) as cluster,
    ):
        yield cluster.scheduler_address


@contextmanager
def workers(address, folder):
    command = [sys.executable, "-c", WORKER, address, str(folder)]
    started = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
    try:
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield started
    finally:
        for process in started:
            process.kill()
            process.wait()


def figures(**options):
    found = ob.loss_distribution(BOOK, COPULA, scenarios=60_000, seed=3, **options)
    tables = [found.table(), found.contributions(), found.contributions("sector")]
    columns = [table[name] for table in tables for name in table.columns]
    return [column.tobytes() for column in (found.losses, found.probabilities, *columns)]


def test_a_cluster_matches_threads_bit_for_bit_even_when_a_worker_is_killed(monkeypatch, tmp_path):
    monkeypatch.setenv("OBLIGOR_THREADS", "1")
    expected = figures()
    times = COPULA.simulate(5, scenarios=2000, seed=1).times
    monkeypatch.setenv("OBLIGOR_THREADS", "2")
    assert figures() == expected

    class Marker:
        """Each copy that arrives in a process leaves a file."""

        def __init__(self):
            self.folder = tmp_path / "arrivals"

        def __setstate__(self, state):
            vars(self).update(state)
            (self.folder / f"{os.getpid()}-{uuid.uuid4().hex}").touch()

        def __call__(self, chunk):
            return chunk

    (tmp_path / "arrivals").mkdir()
    with scheduler() as address, workers(address, tmp_path) as started:
        with ob.connect(address) as executor:
            assert figures(executor=executor) == expected
            drawn = COPULA.simulate(5, scenarios=2000, seed=1, executor=executor).times
            assert drawn.tobytes() == times.tobytes()

            assert list(map_chunks(Marker(), range(40), executor)) == list(range(40))
            arrivals = [path.name.split("-")[0] for path in (tmp_path / "arrivals").iterdir()]
            assert sorted(arrivals) == sorted(str(process.pid) for process in started)

            def kill_one(done, total):
                if done == 1:
                    started[0].kill()

            assert figures(executor=executor, progress=kill_one) == expected
            assert started[0].poll() is not None

        started[1].kill()
        with (
            pytest.raises(ob.InputError, match=r"had no worker for 0\.4 seconds"),
            ob.connect(address, wait=0.4) as executor,
        ):
            figures(executor=executor)


def test_an_unreachable_scheduler_is_a_clear_error():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
    message = f"cannot reach a Dask scheduler at {address}: no answer in 3 seconds"
    with pytest.raises(ob.InputError, match=message), ob.connect(address):
        pass
    with pytest.raises(ob.InputError, match="scheme"), ob.connect(address.replace("tcp", "tpc")):
        pass


def test_no_scheduler_means_threads():
    with ob.connect(None) as executor:
        assert executor is None
    with pytest.raises(ob.InputError, match="must be an address"), ob.connect(8786):
        pass
