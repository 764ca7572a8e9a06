"""An exhibit: a short function, and the outside numbers that its result is held against."""

import inspect
import re
import sys
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np

Figures: TypeAlias = dict[str, Any]
"""Numbers by label. Curves come with their maturities, under "years"."""

YEARS = "years"
NEAR = 0.003


@dataclass(frozen=True)
class Check:
    """One of an exhibit's figures, `at` a maturity if it is a curve.

    `paper` is the number as printed, and `independent` one found by a method that shares no code
    with Obligor. Both are text, to keep their digits. `why` accounts for a difference.
    """

    label: str
    at: float | None = None
    _: KW_ONLY
    paper: str = ""
    independent: str = ""
    why: str = ""

    def read(self, figures: Figures) -> float:
        if self.at is None:
            return float(figures[self.label])
        (place,) = np.flatnonzero(np.isclose(figures[YEARS], self.at))
        return float(figures[self.label][place])

    def departs(self, ours: float) -> bool:
        """Whether `ours` is further from the paper's number than its rounding, and than `NEAR`."""
        if not self.paper or rounds_to(ours, self.paper):
            return False
        return abs(ours / float(self.paper) - 1) > NEAR


@dataclass(frozen=True)
class Exhibit:
    """`compute`'s docstring is the caption. With `axis`, the title of y, its curves are drawn."""

    title: str
    compute: Callable[[], Figures]
    axis: str = ""
    checks: Sequence[Check] = ()
    remarks: Sequence[str] = ()

    @property
    def code(self) -> str:
        """A whole script: the function, after the helpers of its module that it calls."""
        helpers = vars(sys.modules[self.compute.__module__])
        source = inspect.getsource(self.compute)
        called = dict.fromkeys(re.findall(r"(?<![\w.])(?<!def )(\w+)\(", source))
        parts = [inspect.getsource(helpers[name]) for name in called if name in helpers]
        body = "\n\n".join([*parts, source]).replace(" -> Figures:", ":")
        return f"import numpy as np\nimport obligor as ob\n\n\n{body}\n\n{self.compute.__name__}()"


def decimals_of(printed: str) -> int:
    return -int(Decimal(printed).as_tuple().exponent)


def rounds_to(value: float, printed: str) -> bool:
    return bool(abs(value - float(printed)) <= 0.5000001 * 10.0 ** -decimals_of(printed))
