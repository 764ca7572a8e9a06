"""A page as one file of HTML that needs nothing else and may fetch nothing."""

import base64
import hashlib
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from obligor import __version__
from obligor.numerics.errors import InputError
from obligor.numerics.table import printable
from obligor.report.blocks import Listing, Page
from obligor.report.charts import Chart
from obligor.report.packing import as_script_data, packed_chart, packed_listing, packed_names
from obligor.report.run import Run
from obligor.report.style import model_style

_WEB = Path(__file__).with_name("web")
_SCRIPTS = ("data.js", "tables.js", "charts.js", "page.js")


def as_html(page: Page, run: Run) -> str:
    """The text of `page`, ending with what is needed to repeat `run`."""
    charts: list[dict[str, Any]] = []
    listings: list[dict[str, Any]] = []

    def place_of_chart(chart: Chart) -> int:
        charts.append(packed_chart(chart, len(page.names)))
        return len(charts) - 1

    def place_of_listing(listing: Listing) -> int:
        listings.append(packed_listing(listing, len(page.names)))
        return len(listings) - 1

    def data() -> Markup:
        names = {"names": packed_names(page.names), "first": page.first}
        return Markup(as_script_data(names | {"charts": charts, "listings": listings}))

    # Ours comes first, so that the tables show while the browser is still reading Plotly.
    scripts = ["\n".join(_text(name) for name in _SCRIPTS), _plotly_script()]
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["printable"] = printable
    return environment.from_string(_text("page.html")).render(
        page=page,
        run=run,
        version=__version__,
        policy=_policy(scripts),
        css=Markup(_text("page.css")),
        scripts=[Markup(script) for script in scripts],
        data=data,
        place_of_chart=place_of_chart,
        place_of_listing=place_of_listing,
        model_style=model_style,
        zip=zip,
    )


def _text(name: str) -> str:
    return (_WEB / name).read_text(encoding="utf-8")


def _plotly_script() -> str:
    """Read from Plotly's folder, since importing the package costs more than the whole page."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise InputError("the report needs Plotly. Install it, or give --no-report.")
    script = Path(spec.origin).with_name("package_data") / "plotly.min.js"
    return script.read_text(encoding="utf-8")


def _policy(scripts: list[str]) -> str:
    """Tell the browser to run these scripts alone, and to make no request of any kind."""
    digests = (base64.b64encode(hashlib.sha256(s.encode()).digest()).decode() for s in scripts)
    allowed = " ".join(f"'sha256-{digest}'" for digest in digests)
    return (
        f"default-src 'none'; script-src {allowed}; style-src 'unsafe-inline'; "
        "img-src data: blob:; base-uri 'none'; form-action 'none'"
    )
