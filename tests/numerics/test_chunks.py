import multiprocessing
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from obligor.numerics.chunks import concatenated, map_chunks, slices


def test_chunks_are_joined_in_order_and_a_single_row_serves_its_whole_chunk():
    rows = np.arange(14.0).reshape(7, 2)
    answers = ({"rows": rows[part], "start": np.array([part.start])} for part in slices(7, 3))
    whole = concatenated(answers, 7)
    assert whole["rows"].tolist() == rows.tolist()
    assert whole["start"].tolist() == [0, 0, 0, 3, 3, 3, 6]


def test_chunks_are_let_go_as_they_are_joined():
    seen = []

    def answers():
        for _ in range(5):
            assert sum(earlier() is not None for earlier in seen) <= 1
            part = np.ones(2)
            seen.append(weakref.ref(part))
            yield {"part": part}

    assert concatenated(answers(), 10)["part"].tolist() == [1] * 10


def _on_two_threads(work=threading.current_thread):
    both = threading.Barrier(2, timeout=30)
    return list(map_chunks(lambda _: (both.wait(), work())[1], range(2)))


def test_threads_serve_the_next_call_unless_a_chunk_failed(monkeypatch):
    monkeypatch.setenv("OBLIGOR_THREADS", "2")
    first = set(_on_two_threads())
    assert set(_on_two_threads()) == first
    with pytest.raises(ZeroDivisionError):
        _on_two_threads(lambda: 1 / 0)
    assert not any(thread.is_alive() for thread in first)
    assert len(set(_on_two_threads())) == 2


def test_a_call_from_another_thread_does_not_wait_for_busy_threads(monkeypatch):
    monkeypatch.setenv("OBLIGOR_THREADS", "2")
    with ThreadPoolExecutor(2) as theirs:
        inner = _on_two_threads(lambda: theirs.submit(_on_two_threads).result(timeout=30))
    assert [len(set(threads)) for threads in inner] == [2, 2]


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*")
def test_a_forked_process_starts_threads_of_its_own(monkeypatch):
    monkeypatch.setenv("OBLIGOR_THREADS", "2")
    _on_two_threads()
    child = multiprocessing.get_context("fork").Process(target=_on_two_threads, daemon=True)
    child.start()
    child.join(30)
    assert child.exitcode == 0


@pytest.mark.parametrize("given", [False, True])
def test_work_within_a_chunk_starts_no_threads(monkeypatch, given):
    monkeypatch.setenv("OBLIGOR_THREADS", "2")

    def threads_used(_):
        return {threading.get_ident(), *map_chunks(lambda _: threading.get_ident(), range(4))}

    with ThreadPoolExecutor(2) as pool:
        used = list(map_chunks(threads_used, range(2), pool if given else None))
    assert list(map(len, used)) == [1, 1]
