"""Peers whose dependencies clash with Obligor's, each in an environment and process of its own."""

import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

_HERE = Path(__file__).parent


def label(package: str) -> str:
    return _pins(package)[0].replace("==", " ")


@contextmanager
def running(package: str) -> Iterator[Callable[..., tuple[float, Any]]]:
    """`call(job, **arguments)`, which gives the seconds and the answer of a job in `worker.py`."""
    command = [_python(package), "-I", _HERE / "worker.py"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as worker:

        def call(job: str, **arguments: Any) -> tuple[float, Any]:
            pickle.dump((job, arguments), worker.stdin)
            worker.stdin.flush()
            try:
                return pickle.load(worker.stdout)
            except EOFError:
                raise SystemExit(f"{package} failed on {job}: see above") from None

        yield call


def _pins(package: str) -> list[str]:
    lines = (_HERE / "versions.txt").read_text(encoding="utf-8").splitlines()
    return next(line.split() for line in lines if line.startswith(f"{package}=="))


def _python(package: str) -> Path:
    """The peer's interpreter, installed on first use and whenever its versions change."""
    home, pins = _HERE.parents[1] / f".venv-{package}", _pins(package)
    python = home / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    stamp = home / "installed.txt"
    if not stamp.exists() or stamp.read_text(encoding="utf-8").split() != pins:
        print(f"\nInstalling {label(package)} into {home.name}", flush=True)
        install = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", *pins]
        for command in ([sys.executable, "-m", "venv", home], install):
            done = subprocess.run(command, capture_output=True, text=True)
            if done.returncode:
                raise SystemExit(f"{label(package)} could not be installed:\n{done.stderr}")
        stamp.write_text(" ".join(pins), encoding="utf-8")
    return python
