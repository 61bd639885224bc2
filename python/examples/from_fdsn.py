"""From a request to FDSN web services to maps of Vp and Vs.

    python from_fdsn.py --events-from ISC --stations-from KOERI --region 26 28.5 37.5 39.5 \\
        --start 2019-01-01 --end 2020-01-01 --out izmir --ranks 4

A data centre is given by its name in ObsPy or by its address. The event service must be one that can include arrivals.
"""

import argparse

from obspy import UTCDateTime
from obspy.clients.fdsn import Client

import anatomo

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("--events-from", required=True, metavar="CENTRE")
parser.add_argument("--stations-from", required=True, metavar="CENTRE")
parser.add_argument("--region", required=True, nargs=4, type=float, metavar=("WEST", "EAST", "SOUTH", "NORTH"))
parser.add_argument("--start", required=True, type=UTCDateTime)
parser.add_argument("--end", required=True, type=UTCDateTime)
parser.add_argument("--model", default="ak135", help="the starting model")
parser.add_argument("--config", help="a file of settings for the inversion")
parser.add_argument("--ranks", type=int, default=1)
parser.add_argument("--out", required=True, help="a new folder")
arguments = parser.parse_args()

west, east, south, north = arguments.region
request = {
    "starttime": arguments.start,
    "endtime": arguments.end,
    "minlongitude": west,
    "maxlongitude": east,
    "minlatitude": south,
    "maxlatitude": north,
}
catalog = Client(arguments.events_from).get_events(includearrivals=True, **request)
inventory = Client(arguments.stations_from).get_stations(level="station", **request)

# A bulletin may give its picks a network code of its own. Without that code they find their stations by name.
networks = {network.code for network in inventory}
for event in catalog:
    for pick in event.picks:
        if pick.waveform_id and pick.waveform_id.network_code not in networks:
            pick.waveform_id.network_code = ""

# A minimum 1-D model and its station corrections are the start of the tomography.
start = anatomo.min1d(catalog, inventory, arguments.model, out=f"{arguments.out}/min1d", ranks=arguments.ranks)
run = anatomo.invert(
    catalog, inventory, start, out=f"{arguments.out}/tomography", ranks=arguments.ranks, config=arguments.config
)

located = run.events.query("status == 'located'")
depth_km = round(located.depth_km.median())
print(f"{len(located)} of {len(catalog)} events were located, at a median depth of {depth_km} km")

level = run.model().sel(depth=depth_km, method="nearest")
vp = level.vp.where(level.vp_resolved == 1)
print(f"Where it is resolved at that depth, Vp is {float(vp.min()):.2f} to {float(vp.max()):.2f} km/s")

figure = run.plot("slice", quantity=["dvp", "dvs"], depth_km=depth_km)
print("Wrote", figure.save(f"{arguments.out}/slices.png"))
