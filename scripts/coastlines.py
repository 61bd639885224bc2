"""Rebuilds data/coast/land.bin from Natural Earth's land polygons, as the npm package world-atlas ships them.

    npm pack world-atlas@2.0.2 && tar xzf world-atlas-2.0.2.tgz
    python scripts/coastlines.py package/land-10m.json data/coast/land.bin

The output is a zlib stream of rings in postcard's encoding: a count of rings; for each a count of points; for each point
its step east and north from the point before, in units of 1/250 degree. Longitudes run on across 180 degrees.
"""

import json
import sys
import zlib
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

PER_DEGREE = 250
TURN = 360 * PER_DEGREE
Ring = list[tuple[int, int]]


def arcs_of(topology: dict[str, Any]) -> list[Ring]:
    (dx, dy), (x0, y0) = topology["transform"]["scale"], topology["transform"]["translate"]
    walks = (accumulate(arc, lambda a, b: (a[0] + b[0], a[1] + b[1])) for arc in topology["arcs"])
    return [[(round((x0 + dx * x) * PER_DEGREE), round((y0 + dy * y) * PER_DEGREE)) for x, y in walk] for walk in walks]


def unwrapped(points: Ring) -> Ring:
    """The ring without jumps at 180 degrees. One that circles the south pole is closed through it."""
    ring = points[:1]
    for x, y in points[1:]:
        point = (x + TURN * round((ring[-1][0] - x) / TURN), y)
        if point != ring[-1]:
            ring.append(point)
    if ring[-1][0] != ring[0][0]:
        ring += [(ring[-1][0], -90 * PER_DEGREE), (ring[0][0], -90 * PER_DEGREE)]
    return ring


def varint(number: int) -> bytes:
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def encoded(ring: Ring) -> bytes:
    steps = (b - a for before, after in pairwise([(0, 0), *ring]) for a, b in zip(before, after, strict=True))
    return varint(len(ring)) + b"".join(varint(2 * step if step >= 0 else -2 * step - 1) for step in steps)


def main(source: str, target: str) -> None:
    topology = json.loads(Path(source).read_text())
    arcs = arcs_of(topology)
    rings = [
        unwrapped([point for arc in ring for point in (arcs[arc] if arc >= 0 else arcs[~arc][::-1])])
        for geometry in topology["objects"]["land"]["geometries"]
        for polygon in geometry["arcs"]
        for ring in polygon
    ]
    rings = [ring for ring in rings if len(ring) > 3 and max(y for _, y in ring) > -89 * PER_DEGREE]
    Path(target).write_bytes(zlib.compress(varint(len(rings)) + b"".join(map(encoded, rings)), 9))
    print(f"{len(rings)} rings, {sum(map(len, rings))} points")


if __name__ == "__main__":
    main(*sys.argv[1:])
