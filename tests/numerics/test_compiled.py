import os
import subprocess
import sys

import numpy as np

from obligor.numerics.compiled import dense

_KERNEL = """
from obligor.numerics.compiled import kernel
{}

@kernel
def {}():
    return {}
"""
_RUN = "from made.top import top; print(top(), sum(top.stats.cache_hits.values()))"


def _value_and_cache_hits(folder):
    cache = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    command = [sys.executable, "-B", "-c", _RUN]
    return subprocess.check_output(command, cwd=folder, env=cache, text=True).split()


def test_a_change_to_a_callee_or_constant_in_another_file_reaches_a_cached_kernel(tmp_path):
    package = tmp_path / "made"
    package.mkdir()
    for name, imports, body in (
        ("top", "from made.middle import middle", "middle()"),
        ("middle", "from made.low import low; from made.sizes import SIZE", "low() * SIZE"),
    ):
        (package / f"{name}.py").write_text(_KERNEL.format(imports, name, body))

    def value_and_cache_hits(low, size):
        (package / "low.py").write_text(_KERNEL.format("", "low", low))
        (package / "sizes.py").write_text(f"SIZE = {size}")
        return _value_and_cache_hits(tmp_path)

    assert value_and_cache_hits(1, 10) == ["10", "0"]
    assert value_and_cache_hits(1, 10) == ["10", "1"]
    assert value_and_cache_hits(2, 10) == ["20", "0"]
    assert value_and_cache_hits(2, 30) == ["60", "0"]


def test_a_cache_that_is_cut_short_or_cannot_be_written_costs_only_a_compilation(tmp_path):
    (tmp_path / "made").mkdir()
    (tmp_path / "made" / "top.py").write_text(_KERNEL.format("", "top", 7))
    assert _value_and_cache_hits(tmp_path) == ["7", "0"]
    for suffix, size in (("nbi", 0), ("nbc", 100)):
        (file,) = tmp_path.rglob(f"*.{suffix}")
        os.truncate(file, size)
        assert _value_and_cache_hits(tmp_path) == ["7", "0"]
    assert _value_and_cache_hits(tmp_path) == ["7", "1"]
    file.unlink()
    file.mkdir()
    assert _value_and_cache_hits(tmp_path) == ["7", "0"]


def test_dense_copies_only_what_a_kernel_could_not_take():
    ready = np.ones((3, 4))
    assert dense(ready) is ready
    for awkward in (ready.T, ready[:, ::2], ready.astype(int), np.broadcast_to(ready, (3, 4)), 1):
        made = dense(awkward)
        assert (made.dtype, made.flags.c_contiguous, made.flags.writeable) == (float, True, True)
        np.testing.assert_array_equal(made, awkward, strict=False)
        assert made.shape == np.shape(awkward)
