"""One LSQR iteration on a tomographic matrix far larger than the cache, against SciPy, PETSc and a streaming read."""

import json
import tempfile
from pathlib import Path

from support import arguments, fixed_settings, large_study, measure


def main(binary: str, folder: Path) -> None:
    flags = [
        *large_study(binary, folder / "study", 500_000),
        *fixed_settings(4.6),
        "--set",
        "mesh.orientations_deg=[22]",
    ]
    measure(binary, "-q", "invert", *flags, "--iterations", 1, "--out", folder / "run")
    checkpoint = folder / "run/checkpoints/iteration-0001.h5"
    ours = json.loads(measure(binary, "bench", "lsqr", checkpoint).output)
    peers = json.loads(measure("/usr/bin/python3", Path(__file__).parent / "peers/peer_lsqr.py", checkpoint).output)
    seconds, read = ours["iteration_s"], ours["streaming_read_s"]
    print(f"matrix: {peers['shape'][0]} x {peers['shape'][1]}, {peers['values']} values, {ours['bytes'] / 1e6:.0f} MB")
    print(f"anatomo: {1e3 * seconds:.1f} ms, {ours['bytes'] / seconds / 1e9:.1f} GB/s", end=", ")
    print(f"{100 * read / seconds:.0f}% of a streaming read's {ours['bytes'] / read / 1e9:.1f} GB/s")
    for name, theirs in peers["seconds"].items():
        print(f"{name}: {1e3 * theirs:.1f} ms ({theirs / seconds:.2f} times ours)")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(arguments()[0], Path(scratch))
