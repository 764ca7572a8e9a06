"""A Dask cluster as an `Executor` for chunks of work."""

import logging
import pickle
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TypeVar

from obligor import __version__
from obligor.numerics.errors import InputError

Answer = TypeVar("Answer")

_CONNECT_SECONDS = 3


@contextmanager
def connect(scheduler: Any, *, wait: float = 30.0) -> Iterator[Executor | None]:
    """An executor on a Dask cluster, from its scheduler's address or a `distributed.Client`.

    None gives None, which means this machine's threads. `InputError` is raised if the scheduler
    does not answer within three seconds, or has no worker for `wait` seconds on end.
    """
    if scheduler is None:
        yield None
        return
    try:
        from distributed import Client, KilledWorker
        from distributed.utils import silence_logging_cmgr
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'obligor[cluster]'") from None

    with ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, Client):
            # Dask logs tracebacks for the failures that are put in plain words here.
            stack.enter_context(silence_logging_cmgr(logging.CRITICAL))
            client = stack.enter_context(_client(scheduler))
        where = f"the Dask scheduler at {client.scheduler.address}"
        executor = stack.enter_context(_ClusterExecutor(client, wait))
        try:
            yield executor
        except CancelledError:
            if executor.deserted:
                raise InputError(
                    f"{where} had no worker for {wait:g} seconds. Start some with `dask worker`."
                ) from None
            raise InputError(f"{where} was lost, or it cancelled the work") from None
        except KilledWorker:
            raise InputError(
                f"the workers of {where} keep dying on one chunk. Give them more memory."
            ) from None


def _client(address: Any) -> Any:
    from distributed import Client
    from distributed.comm import get_address_host_port

    advice = "Start one with `dask scheduler`, and give the address that it prints."
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"scheduler must be an address such as tcp://host:8786, not {address!r}")
    try:
        get_address_host_port(address)
        # A client keeps its timeout for all later connections, so the impatient one only knocks.
        Client(address, timeout=_CONNECT_SECONDS, set_as_default=False).close()
        return Client(address, set_as_default=False)
    except OSError:
        reason = f"no answer in {_CONNECT_SECONDS} seconds"
    except (ValueError, TypeError, RuntimeError) as error:
        reason = str(error).splitlines()[0]
    raise InputError(f"cannot reach a Dask scheduler at {address}: {reason}. {advice}")


class _ClusterExecutor(Executor):
    """Sends a function once, however many chunks it is then submitted with.

    The function is the result of a task rather than scattered data, so that the scheduler can
    rebuild it if the workers that hold it die.
    """

    def __init__(self, client: Any, wait: float) -> None:
        self.deserted = False
        self._client = client
        self._tasks = client.get_executor(pure=False)
        self._last: tuple[Any, Any] = (None, None)
        self._closed = threading.Event()
        threading.Thread(target=self._watch, args=(wait,), daemon=True).start()

    def submit(self, fn: Callable[..., Answer], /, *args: Any, **kwargs: Any) -> Future[Answer]:
        import dask
        from distributed.protocol.pickle import dumps

        if self.deserted or self._client.status != "running":
            raise CancelledError
        function, sent = self._last
        if function is not fn:
            # Dask warns of a large task, and would have it scattered.
            with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}):
                key = f"obligor_function-{uuid.uuid4().hex}"
                sent = self._client.submit(_unpack, __version__, dumps(fn), key=key)
            self._last = fn, sent
        # As bytes, since Dask would look for tasks and keys inside tuples and lists.
        future: Future[Answer] = self._tasks.submit(_run, sent, dumps((args, kwargs)))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._closed.set()
        self._last = (None, None)
        with suppress(OSError, RuntimeError, CancelledError):
            self._tasks.shutdown(wait=False)

    def _watch(self, wait: float) -> None:
        """Cancel the work if the cluster stays without workers, where Dask would wait for ever."""
        last_seen = time.monotonic()
        with suppress(OSError, RuntimeError, AttributeError, CancelledError):
            while not self._closed.wait(min(wait / 4, 1.0)):
                if self._client.nthreads():
                    last_seen = time.monotonic()
                elif time.monotonic() - last_seen > wait:
                    self.deserted = True
                    if self._last[1] is not None:
                        self._last[1].cancel()


def _unpack(version: str, function: bytes) -> Any:
    if version != __version__:
        raise InputError(
            f"a worker has obligor {__version__}, not {version}. Install the same one."
        )
    return pickle.loads(function)


def _run(function: Callable[..., Answer], arguments: bytes) -> Answer:
    args, kwargs = pickle.loads(arguments)
    return function(*args, **kwargs)
