"""Checks that flawed StationXML responses agree with evalresp, through ObsPy, or are refused.

Each is a real channel with one change.

Usage: python responses.py BINARY DATA_DIR
"""

import itertools
import json
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from copy import deepcopy
from pathlib import Path

import numpy as np
import obspy
from obspy.core.inventory import response as stages


def changed_responses(sound: stages.Response) -> Iterator[tuple[str, bool, stages.Response]]:
    """Each with its name, and whether it may be refused."""
    for factor, a0_hz, gain_hz, sensitivity_hz in itertools.product((1, 1.6, -1), *[(0.02, 1.0)] * 3):
        response = deepcopy(sound)
        sensor = response.response_stages[0]
        sensor.normalization_factor *= factor
        sensor.normalization_frequency, sensor.stage_gain_frequency = a0_hz, gain_hz
        response.instrument_sensitivity.frequency = sensitivity_hz
        yield f"A0 times {factor} at {a0_hz}, gain at {gain_hz}, sensitivity at {sensitivity_hz}", factor < 0, response

    for gain_hz in (0.05, sound.instrument_sensitivity.frequency):
        common = (len(sound.response_stages) + 1, 2.0, gain_hz, "COUNTS", "COUNTS")
        sampling = {f"decimation_{key}": 0 for key in ("offset", "delay", "correction")}
        sampling |= {"decimation_input_sample_rate": 40, "decimation_factor": 1}
        listed = [stages.ResponseListElement(hz, 3.0, 0.0) for hz in np.geomspace(1e-3, 20, 9)]
        added = {
            "a whole FIR": stages.FIRResponseStage(*common, symmetry="NONE", coefficients=[1, 2, 4, 1], **sampling),
            "half a FIR": stages.FIRResponseStage(*common, symmetry="ODD", coefficients=[1, 2, 4], **sampling),
            "an IIR": stages.CoefficientsTypeResponseStage(
                *common, "DIGITAL", numerator=[1, 0.5], denominator=[1, -0.5], **sampling
            ),
            "digital roots": stages.PolesZerosResponseStage(
                *common, "DIGITAL (Z-TRANSFORM)", gain_hz, [1], [0.99], normalization_factor=3, **sampling
            ),
            "a list": stages.ResponseListResponseStage(*common, response_list_elements=listed),
            "a polynomial": stages.PolynomialResponseStage(*common, 0, 20, -1, 1, 0, [0, 0.25]),
        }
        for name, stage in added.items():
            response = deepcopy(sound)
            response.response_stages.append(stage)
            yield f"{name} with its gain at {gain_hz}", name == "a polynomial", response


def main(binary: str, data: Path) -> None:
    warnings.simplefilter("ignore")
    inventory = obspy.read_inventory(min((data / "moment/california-2019/stationxml").iterdir()))
    channel = inventory[0][0][0]
    inventory[0][0].channels = [channel]
    # The recorder's filters are left out: evalresp misreads those that are listed from their centre.
    channel.response.response_stages = [s for s in channel.response.response_stages if not hasattr(s, "symmetry")]
    misses, refused = [], 0
    with tempfile.NamedTemporaryFile(suffix=".xml") as file:
        for name, may_be_refused, response in changed_responses(channel.response):
            channel.response = response
            inventory.write(file.name, "STATIONXML")
            done = subprocess.run([binary, "inspect", file.name, "--json"], check=True, capture_output=True, text=True)
            points = next(own for own in json.loads(done.stdout)["channels"] if own["id"][-1] != ".")["response"]
            if not points:
                assert may_be_refused and "no usable response" in done.stderr, name
                refused += 1
                continue
            ours = np.array([point["counts_per_m"] * np.exp(1j * np.radians(point["phase_deg"])) for point in points])
            frequencies = [point["frequency_hz"] for point in points]
            theirs = channel.response.get_evalresp_response_for_frequencies(
                frequencies, "DISP", hide_sensitivity_mismatch_warning=True
            )
            misses.append(np.abs(ours / theirs - 1).max())
            assert misses[-1] < 1e-3, f"{name}: {ours / theirs} times evalresp's"
    print(f"{len(misses)} changed responses are within {100 * max(misses):.4f}% of evalresp; {refused} are refused")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
