"""A released name, argument or flag is kept for good.

`surface.txt` may gain lines, and a line may gain a keyword that has a default. Nothing in it may
go or change. After an addition, write it again with `python -m tests.surface > tests/surface.txt`.
"""

from pathlib import Path

import obligor as ob
from tests import surface


def test_the_surface_is_the_one_pinned():
    pinned = Path(__file__).with_name("surface.txt").read_text(encoding="utf-8").splitlines()
    assert list(surface.lines()) == pinned


def test_every_public_function_and_class_says_what_it_is():
    public = [getattr(ob, name) for name in ob.__all__]
    ours = [x for x in public if getattr(x, "__module__", "").startswith("obligor.")]
    assert [x for x in ours if not x.__doc__ or x.__doc__.startswith(f"{x.__name__}(")] == []
