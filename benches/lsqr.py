"""One LSQR iteration on a tomographic matrix far larger than the cache, against SciPy, PETSc and a streaming read."""

import json
import math
import tempfile
from pathlib import Path

from support import arguments, fixed_settings, large_study, measure


def main(binary: str, folder: Path) -> None:
    study, run = large_study(binary, folder / "study", 500_000), folder / "run"
    settings = [*fixed_settings(4.6), "--set", "mesh.orientations_deg=[22]", "--iterations", 1]
    measure(binary, "-q", "invert", *study, *settings, "--out", run)
    ours = json.loads(measure(binary, "-q", "bench", "lsqr", *study, "--config", run / "config.toml").output)
    script = Path(__file__).parent / "peers/peer_lsqr.py"
    peers = json.loads(measure("/usr/bin/python3", script, run / "checkpoints/iteration-0001.h5").output)
    assert math.isclose(ours["probe"], peers["probe"], rel_tol=1e-5), "the peers have another matrix"
    seconds, read, size = ours["iteration_s"], ours["streaming_read_s"], ours["bytes"]
    print(f"matrix: {peers['shape'][0]} x {peers['shape'][1]}, {peers['values']} values, {size / 1e6:.0f} MB")
    print(f"anatomo: {1e3 * seconds:.1f} ms for two readings, {2 * size / seconds / 1e9:.1f} GB/s", end=", ")
    print(f"{100 * 2 * read / seconds:.0f}% of a streaming read's {size / read / 1e9:.1f} GB/s")
    for name, theirs in peers["seconds"].items():
        print(f"{name}: {1e3 * theirs:.1f} ms ({theirs / seconds:.2f} times ours)")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(arguments()[0], Path(scratch))
