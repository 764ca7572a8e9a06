import pytest

from obligor.cli.reading import read_options
from obligor.numerics.errors import InputError


def test_flags_become_options_in_the_units_of_python():
    options = read_options(
        recovery="35%", coupon="500", debt="1,042m", maturity="18M", sheet=None,
        column=["name=Issuer", "rates.tenor=Term"], units=["bps", "rate=%"],
    )  # fmt: skip
    assert (options.recovery, options.coupon) == (0.35, 0.05)
    assert (options.debt, options.maturity) == (1.042e9, 1.5)
    assert options.units == {"": "bp", "rate": "percent"}
    second = options.for_second_file()
    assert (second.units, second.columns["tenor"]) == ({"rate": "percent"}, "Term")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"column": ["Issuer"]}, "OURS=THEIRS"),
        ({"units": ["furlongs"]}, "unknown unit"),
        ({"rate_kind": "zeros"}, "Did you mean 'zero'"),
        ({"debt": "lots"}, "--debt must be a number"),
        ({"debt": "-5"}, "debt must be"),
    ],
)
def test_bad_flags(flags, message):
    with pytest.raises(InputError, match=message):
        read_options(**flags)
