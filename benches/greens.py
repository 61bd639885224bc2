"""Green's functions against PyGRT on one core, in CPU seconds; and one moment tensor inversion on two ranks."""

import csv
import tempfile
from pathlib import Path

import pygrt
from support import arguments, measure

# Samples, step in s, and distances in km, for a source at 10 km.
CASES = [(1024, 0.25, [20, 60, 120, 200]), (256, 1.0, list(range(80, 181, 10)))]


def compare(binary: str, model: Path, scratch: Path) -> None:
    # PyGRT's Python calls run this program, so timing it leaves the interpreter's start out.
    grt = Path(pygrt.__file__).parent / "C_extension/bin/grt"
    rows = list(csv.reader(model.read_text().splitlines()))[1:]
    (scratch / "model").write_text("".join(" ".join(row) + "\n" for row in rows))
    print("samples,step_s,distances,anatomo_cpu_s,pygrt_cpu_s,ratio")
    for samples, step, distances in CASES:
        listed = ",".join(map(str, distances))
        ours = ["--plane=233,66,-6", "--mw=4", "--depth-km=10", f"--distances-km={listed}", f"--step-s={step}"]
        own = measure(binary, "mt", "synth", "--model", model, *ours, f"--end-s={(samples - 1) * step}").cpu_s
        # One thread, and only the moment tensor's sources, as ours: no single forces.
        theirs = ["-P1", "-Ges", "-D10/0", f"-N{samples}/{step}", f"-R{listed}", f"-O{scratch}/{samples}", "-s"]
        other = measure(grt, "greenfn", f"-M{scratch}/model", *theirs).cpu_s
        print(f"{samples},{step},{len(distances)},{own:.3f},{other:.3f},{other / own:.1f}")


def main() -> None:
    binary, data = arguments()
    event = data / "moment/california-2019"
    with tempfile.TemporaryDirectory() as scratch:
        compare(binary, event / "model.csv", Path(scratch))
        inputs = ["--event", event / "event.xml", "--waveforms", event / "raw", "--model", event / "model.csv"]
        flags = ["--band=0.02,0.05", "--depths-km=2:20:2", f"--out={scratch}/run"]
        cost = measure(binary, "-q", "mt", "invert", *inputs, *flags, ranks=2)
        print(f"California 2019, ten depths, two ranks: {cost.wall_s:.2f} s, {cost.cpu_s:.2f} CPU s")


if __name__ == "__main__":
    main()
