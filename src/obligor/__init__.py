"""Default probabilities, prices and portfolio losses under every major family of credit model.

The public names are listed once, in ``__init__.pyi``. Each is imported on first use, so that
``import obligor`` loads no numerical library.
"""

import re as _re
from importlib import import_module as _import_module
from pathlib import Path as _Path

__version__ = "1.0.0"

_HOMES = {
    name: module
    for module, names in _re.findall(
        r"^from (\S+) import (\([^)]*\)|.*)",
        _Path(__file__).with_suffix(".pyi").read_text(encoding="utf-8"),
        flags=_re.MULTILINE,
    )
    for name in _re.findall(r" as (\w+)", names)
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        from difflib import get_close_matches

        known = {public.lower(): public for public in _HOMES}
        near = " or ".join(known[word] for word in get_close_matches(name.lower(), known, n=2))
        hint = f". Did you mean {near}?" if near else ""
        raise AttributeError(f"module 'obligor' has no attribute {name!r}{hint}")
    found = globals()[name] = getattr(_import_module(_HOMES[name]), name)
    return found


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
