"""Opens a report in headless Chromium, offline, and uses it as a reader would.

Usage: python report.py BINARY DATA_DIR. It needs the PyPI package playwright, and chromium on PATH or in $CHROMIUM.
"""

import csv
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

NAME = '<b>&"'
FLAGS = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
FLAGS += ["--disable-component-update", "--disable-sync"]
Run = Callable[[str], str]


def rename_first_station(folder: Path) -> tuple[float, float]:
    """Returns the station's longitude and latitude."""
    station = next(csv.DictReader((folder / "stations.csv").open()))
    for path in (folder / "stations.csv", folder / "picks.csv"):
        rows = list(csv.DictReader(path.open()))
        with path.open("w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(row | {"station": NAME} if row["station"] == station["station"] else row for row in rows)
    return float(station["longitude"]), float(station["latitude"])


def picture(page: Page, canvas: str) -> str:
    """The canvas, once what was asked for has been drawn."""
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return str(page.locator(canvas).evaluate("canvas => canvas.toDataURL()"))


def point_at(page: Page, canvas: str, x: float, y: float) -> dict[str, str]:
    """Moves the pointer to so many pixels into a canvas, and returns the table of values."""
    page.locator(canvas).hover(position={"x": x, "y": y})
    rows = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    return dict(page.locator("#values tbody tr").evaluate_all(rows))


def place_of(values: dict[str, str]) -> tuple[float, float]:
    return float(values["Longitude"].removesuffix("°E")), float(values["Latitude"].removesuffix("°N"))


def check_values(values: dict[str, str], run: Run, folder: Path) -> None:
    longitude, latitude = place_of(values)
    (folder / "point.csv").write_text(f"longitude,latitude,depth_km\n{longitude},{latitude},{values['Depth (km)']}\n")
    sampled = next(csv.DictReader(run("sample run --points point.csv").splitlines()))
    for label, column in [("Vp (km/s)", "vp"), ("Vs (km/s)", "vs"), ("Vp/Vs", "vp_vs")]:
        assert abs(float(values[label]) / float(sampled[column]) - 1) < 0.002, (values, sampled)


def check_viewer(page: Page, run: Run, folder: Path, station: tuple[float, float]) -> None:
    for change in (lambda: page.locator("#depth").fill("14"), lambda: page.select_option("#quantity", "vp_vs")):
        before = picture(page, "#map")
        change()
        assert picture(page, "#map") != before, "the slice did not change"
    assert page.inner_text("#depth-shown") == "14 km"
    check_values(point_at(page, "#map", 330, 280), run, folder)

    before = picture(page, "#section")
    start = place_of(point_at(page, "#map", 200, 380))
    page.mouse.down()
    end = place_of(point_at(page, "#map", 450, 180))
    page.mouse.up()
    assert picture(page, "#section") != before, "the section did not change"
    corners = [float(word) for word in page.input_value("#profile").split(",")]
    assert all(abs(a - b) < 0.005 for a, b in zip(corners, start + end, strict=True)), (corners, start, end)
    check_values(point_at(page, "#section", 500, 70), run, folder)
    run(page.inner_text("#command").removeprefix("anatomo ").replace("DIR", "run"))

    x = 200 + 250 * (station[0] - start[0]) / (end[0] - start[0])
    y = 380 - 200 * (station[1] - start[1]) / (end[1] - start[1])
    assert point_at(page, "#map", x, y)["Station or site"] == NAME


def main(binary: Path, folder: Path) -> None:
    def run(arguments: str) -> str:
        return subprocess.check_output([binary, "--quiet", *arguments.split()], cwd=folder, text=True)

    run("synthetic --events 200 --out study")
    station = rename_first_station(folder / "study")
    run("invert --picks study/picks.csv --stations study/stations.csv --model study/model.csv --iterations 1 --out run")
    run("report run --set station_names=true")
    copy = Path(shutil.move(folder / "run/report.html", folder / "copy.html"))
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=os.environ.get("CHROMIUM") or shutil.which("chromium"), args=FLAGS
        )
        page = browser.new_context(offline=True, viewport={"width": 1300, "height": 1000}).new_page()
        faults: list[str] = []
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda r: None if r.url.startswith(("data:", copy.as_uri())) else faults.append(r.url))
        page.goto(copy.as_uri())
        page.wait_for_selector("#viewer[data-drawn]")
        assert page.locator("b").count() == 0 and NAME in page.locator("td").all_text_contents()
        widths = page.locator("img").evaluate_all("images => images.map(image => image.naturalWidth)")
        assert len(widths) > 15 and min(widths) > 0, widths
        check_viewer(page, run, folder, station)
        assert not faults, faults
    print(f"report: {len(widths)} figures, the viewer and the station {NAME} are right")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]).resolve(), Path(scratch))
