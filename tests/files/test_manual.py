import re
from pathlib import Path

import pytest

import obligor as ob
from tests.files.samples import stream

PAGE = (Path(__file__).parents[2] / "docs" / "files.md").read_text(encoding="utf-8")
EXAMPLES = dict(re.findall(r"^### .*?`(read_\w+)`.*?```csv\n(.*?)```", PAGE, flags=re.M | re.S))
EARLIER_PRICES = "2024-04-24,12,,\n2024-04-23,12,,\n2024-04-22,12,100m,1000m\n"


@pytest.mark.parametrize("reader", [name for name in ob.__all__ if name.startswith("read_")])
def test_each_reader_reads_its_example(reader):
    text = EXAMPLES[reader] + EARLIER_PRICES * (reader == "read_equity_history")
    one_name = reader in ("read_bond_quotes", "read_equity_history")
    assert len(getattr(ob, reader)(stream(text))) == (1 if one_name else 2)
