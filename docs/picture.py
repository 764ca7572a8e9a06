"""Redraw docs/report.png, the README's picture of the demo's fit report. It needs Chromium."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from obligor.cli.demo import write_samples

PICTURE = Path(__file__).with_name("report.png")
WIDTH = 1240


def main() -> None:
    chromium = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "chrome"])), "")
    if not chromium:
        sys.exit("There is no Chromium on PATH. Install it, and run this again.")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        write_samples(Path(folder))
        command = ["obligor", "fit", "quotes.csv", "--rates", "rates.csv", "--out", "fit"]
        subprocess.run([sys.executable, "-m", *command], cwd=folder, check=True)
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": WIDTH, "height": 800})
        page.goto(Path(folder, "fit", "report.html").as_uri())
        page.wait_for_selector("body[data-ready]")
        first_chart = page.locator(".plot").first.bounding_box()
        clip = {"x": 0, "y": 0, "width": WIDTH, "height": first_chart["y"] + first_chart["height"]}
        page.screenshot(path=PICTURE, full_page=True, clip=clip)


if __name__ == "__main__":
    main()
