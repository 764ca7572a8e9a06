import weakref

import numpy as np

from obligor.numerics.chunks import concatenated, slices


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
