"""Running the command in this process."""

import csv

from typer.testing import CliRunner

from obligor.cli.main import app


def run(*arguments, **settings):
    return CliRunner().invoke(app, [str(a) for a in arguments], catch_exceptions=False, **settings)


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))
