"""ObsPy reads the QuakeML, Nordic and StationXML that anatomo writes, and anatomo reads what ObsPy writes.

Usage: python formats.py BINARY DATA_DIR
"""

import csv
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import obspy
from obspy.io.quakeml.core import _validate
from obspy.io.stationxml.core import validate_stationxml

Picks = list[tuple[str, str, float]]


def convert(binary: str, files: list[Path], target: str, out: Path) -> Path:
    subprocess.run([binary, "convert", *files, "--to", target, "--out", out], check=True, capture_output=True)
    return out


def our_picks(folder: Path) -> Picks:
    with (folder / "picks.csv").open() as file:
        rows = list(csv.DictReader(file))
    codes = [row["station"].split(".")[1] if "." in row["station"] else row["station"] for row in rows]
    return sorted(
        (code, row["phase"], obspy.UTCDateTime(row["time"]).timestamp) for code, row in zip(codes, rows, strict=True)
    )


def obspy_picks(catalog: obspy.Catalog) -> Picks:
    picks = (pick for event in catalog for pick in event.picks)
    return sorted((pick.waveform_id.station_code, pick.phase_hint, pick.time.timestamp) for pick in picks)


def compare(name: str, expected: Picks, found: Picks, precision_s: float) -> None:
    assert [pick[:2] for pick in expected] == [pick[:2] for pick in found], f"{name}: other stations or phases"
    worst = max(abs(a[2] - b[2]) for a, b in zip(expected, found, strict=True))
    assert worst <= precision_s, f"{name}: times differ by {worst} s"
    print(f"{name}: {len(found)} picks agree to {worst:.6f} s")


def compare_origins(folder: Path, catalog: obspy.Catalog) -> None:
    with (folder / "events.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == len(catalog)
    for row, event in zip(rows, catalog, strict=True):
        origin = event.origins[0]
        assert abs(origin.time - obspy.UTCDateTime(row["time"])) < 6e-4
        assert abs(origin.latitude - float(row["latitude"])) < 1e-5
        assert abs(origin.longitude - float(row["longitude"])) < 1e-5
        assert abs(origin.depth - 1000 * float(row["depth_km"])) < 0.6
        assert not row["magnitude"] or abs(event.magnitudes[0].mag - float(row["magnitude"])) < 0.051


def main(binary: str, data: Path, scratch: Path) -> None:
    unlocated = scratch / "unlocated.csv"
    unlocated.write_text("".join((data / "izmir-blind/picks.csv").read_text().splitlines(keepends=True)[:200]))
    names = ["nordic/select.out", "nordic/sfile_over_day", "quakeml/ingv_event.xml", "hypoinverse/geysers_y2000.arc"]
    for number, source in enumerate([unlocated, *(data / "formats" / name for name in names)]):
        ours = convert(binary, [source], "csv", scratch / f"csv{number}")
        for target, precision_s in [("quakeml", 2e-6), ("nordic", 5.1e-4), ("nordic2", 5.1e-4)]:
            written = convert(binary, [source], target, scratch / f"{number}.{target}")
            assert target != "quakeml" or _validate(str(written)), "the QuakeML breaks its schema"
            catalog = obspy.read_events(written)
            compare(f"{source.name} as {target}", our_picks(ours), obspy_picks(catalog), precision_s)
            if source != unlocated:
                compare_origins(ours, catalog)

    stations = convert(binary, [data / "izmir-blind/stations.csv"], "quakeml", scratch / "stations.xml")
    assert validate_stationxml(str(stations))[0] and len(obspy.read_inventory(stations)[0]) == 44

    catalog = obspy.read_events(data / "formats/quakeml/apollo_bay.xml")[:10]
    for name, options in [("NORDIC", {}), ("NORDIC", {"nordic_format": "NEW"}), ("QUAKEML", {}), ("HYPODDPHA", {})]:
        path = scratch / f"obspy_{name}{len(options)}.txt"
        catalog.write(str(path), format=name, **options)
        ours = convert(binary, [path], "csv", path.with_suffix(""))
        compare(f"ObsPy's {name} {options}", obspy_picks(catalog), our_picks(ours), 1.1e-3)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        main(sys.argv[1], Path(sys.argv[2]), Path(folder))
