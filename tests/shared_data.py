"""Real market files. They are kept outside the project, so tests that read them may skip."""

from pathlib import Path

import pytest

FOLDER = Path(__file__).resolve().parents[2] / "shared" / "data"


def shared_file(name):
    path = FOLDER / name
    if not path.exists():
        pytest.skip(f"../shared/data/{name} is absent")
    return path
