"""`obligor papers`: the source papers' figures and tables, recomputed."""

import typer

from obligor.cli.options import DEFAULT_OUT, Out
from obligor.cli.runs import this_run
from obligor.cli.screen import finish, progress_bar, show_table


def papers(context: typer.Context, out: Out = DEFAULT_OUT) -> None:
    """Redraw the source papers' exhibits, with each published number beside Obligor's."""
    from obligor.files.output import check_folder, write_results
    from obligor.numerics.table import Table
    from obligor.report.papers.gallery import computed, papers_page

    check_folder(out)
    with progress_bar("Redrawing") as progress:
        results = computed(progress)
    table = Table.stack(result.table() for result in results)
    page = papers_page(results, this_run(context))
    paths = write_results(out, {"papers.html": page, "papers": table})

    apart = Table.stack(result.departures() for result in results)
    show_table(
        "Published numbers that differ from Obligor's (the page says why)",
        Table({column: apart[column] for column in ("exhibit", "figure", "paper", "obligor")}),
        most=len(apart),
    )
    finish([], paths, failed=False)
