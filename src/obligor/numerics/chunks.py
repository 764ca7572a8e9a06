"""Work cut into fixed chunks, so that a result does not depend on who computes it."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from contextvars import ContextVar, copy_context
from functools import partial
from typing import Any, TypeVar

import numpy as np

from obligor.numerics.errors import InputError

Chunk = TypeVar("Chunk")
Answer = TypeVar("Answer")
Progress = Callable[[int, int], None]
"""Called with the number of chunks done and the number in all."""

Draws = tuple[int, np.random.SeedSequence]
"""The number of draws in a chunk of a simulation, and their seed."""

_IN_CHUNK = ContextVar("in_chunk", default=False)
# Enough to keep a cluster busy, and few enough that waiting answers take little memory.
_IN_FLIGHT = 256
# New threads often share one core for their first milliseconds, so a pool is kept for the next
# call. It is filed by size and process, since a fork has none of its parent's threads.
_IDLE_POOLS: dict[tuple[int, int], ThreadPoolExecutor] = {}

# glibc gives back to the system whatever is freed beyond twice the largest block it has seen go. So
# without this block, which is never touched, each chunk would fault its scratch memory in afresh.
np.empty(24 << 20, np.uint8)


def thread_count() -> int:
    """The threads to use: `OBLIGOR_THREADS` if set, else one for each core available."""
    setting = os.environ.get("OBLIGOR_THREADS")
    if setting:
        if not setting.isdecimal() or int(setting) < 1:
            raise InputError(f"OBLIGOR_THREADS must be a whole number above 0, not {setting!r}")
        return int(setting)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def slices(total: int, size: int) -> list[slice]:
    """Consecutive slices of at most `size` that cover `total` items."""
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]


def seeded_chunks(total: int, size: int, seed: int) -> list[Draws]:
    """`total` draws in chunks of at most `size`, each with an independent seed."""
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}")
    sizes = [part.stop - part.start for part in slices(total, size)]
    return list(zip(sizes, np.random.SeedSequence(int(seed)).spawn(len(sizes)), strict=True))


def draw_chunk(sampler: Callable[[int, np.random.Generator], Answer], chunk: Draws) -> Answer:
    return sampler(chunk[0], np.random.default_rng(chunk[1]))


def concatenated(answers: Iterable[Mapping[str, Any]], total: int) -> dict[str, Any]:
    """The chunks' arrays end to end, `total` rows in all, each copied into place as it arrives.

    A chunk's first array gives its length. Any other may have one row, which serves for all.
    """
    whole: dict[str, Any] = {}
    stop = 0
    for answer in answers:
        start, stop = stop, stop + len(next(iter(answer.values())))
        if stop - start == total:
            whole = dict(answer)
            continue
        for name, part in answer.items():
            if not start:
                whole[name] = np.empty((total, *part.shape[1:]), part.dtype)
            np.copyto(whole[name][start:stop], part, casting="safe")
    return whole


def check_progress(progress: Progress | None) -> None:
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function of (done, total), not {progress!r:.80}")


def map_chunks(
    function: Callable[[Chunk], Answer],
    chunks: Sequence[Chunk],
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Iterator[Answer]:
    """Yield `function(chunk)` for each chunk, in order, on `executor` or on threads.

    Work within a chunk stays on that chunk's thread, so nested calls do not multiply the threads.
    """
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise InputError(
            "executor must be an executor, such as ThreadPoolExecutor(4) or what ob.connect "
            f"gives, not {executor!r:.80}"
        )
    check_progress(progress)
    for done, answer in enumerate(_answers(function, chunks, executor), start=1):
        if progress is not None:
            progress(done, len(chunks))
        yield answer


def _answers(
    function: Callable[[Chunk], Answer], chunks: Sequence[Chunk], executor: Executor | None
) -> Iterator[Answer]:
    marked = partial(_as_chunk, function)
    if executor is not None:
        yield from _in_order(marked, chunks, executor, _IN_FLIGHT)
        return
    threads = thread_count() if len(chunks) > 1 else 1
    if threads < 2 or _IN_CHUNK.get():
        yield from map(function, chunks)
        return
    key = threads, os.getpid()
    pool = _IDLE_POOLS.pop(key, None) or ThreadPoolExecutor(threads, thread_name_prefix="obligor")
    try:
        # Each chunk runs in a copy of the caller's context, where its warnings may be collected.
        context = copy_context()
        yield from _in_order(lambda c: context.copy().run(marked, c), chunks, pool, 4 * threads)
    except BaseException as error:
        # A chunk cannot be stopped and may take many seconds, which Ctrl-C should not wait for.
        pool.shutdown(wait=not isinstance(error, KeyboardInterrupt))
        raise
    _IDLE_POOLS[key] = pool


def _as_chunk(function: Callable[[Chunk], Answer], chunk: Chunk) -> Answer:
    token = _IN_CHUNK.set(True)
    try:
        return function(chunk)
    finally:
        _IN_CHUNK.reset(token)


def _in_order(
    function: Callable[[Chunk], Answer], chunks: Sequence[Chunk], executor: Executor, ahead: int
) -> Iterator[Answer]:
    waiting: deque[Future[Answer]] = deque()
    try:
        for chunk in chunks:
            waiting.append(executor.submit(function, chunk))
            if len(waiting) >= ahead:
                yield _awaited(waiting.popleft())
        while waiting:
            yield _awaited(waiting.popleft())
    finally:
        for future in waiting:
            future.cancel()


def _awaited(future: Future[Answer]) -> Answer:
    # Once Polars has set its signal handler, a wait with no time limit sleeps through Ctrl-C.
    while not future.done():
        with suppress(TimeoutError):
            future.exception(timeout=0.2)
    return future.result()
