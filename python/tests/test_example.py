"""The example, against a stand-in for a data centre on this machine."""

import io
import runpy
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import pytest
from obspy.clients.fdsn.header import DEFAULT_PARAMETERS

import anatomo

EXAMPLE = Path(__file__).parents[1] / "examples" / "from_fdsn.py"


def description(service):
    """The WADL document from which ObsPy learns what a service takes."""
    parameters = "".join(f'<param name="{name}" style="query"/>' for name in DEFAULT_PARAMETERS[service])
    return f"""<application xmlns="http://wadl.dev.java.net/2009/02" xmlns:xs="http://www.w3.org/2001/XMLSchema">
        <resources base="/fdsnws/{service}/1"><resource path="query"><method name="GET" id="query"><request>
        {parameters}<param name="includearrivals" style="query" type="xs:boolean"/>
        </request></method></resource></resources></application>""".encode()


def as_bytes(data, format):
    file = io.BytesIO()
    data.write(file, format=format)
    return file.getvalue()


@pytest.fixture
def data_centre(study, monkeypatch):
    """Serves the study. Gives the server's address, and the parameters of the requests by path."""
    pages = {
        "/fdsnws/event/1/application.wadl": description("event"),
        "/fdsnws/station/1/application.wadl": description("station"),
        # As in some bulletins, the picks' network is not that of the stations.
        "/fdsnws/event/1/query": as_bytes(study.catalog(network="IR"), "QUAKEML"),
        "/fdsnws/station/1/query": as_bytes(study.inventory(), "STATIONXML"),
    }
    requests = {}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            url = urlsplit(self.path)
            requests[url.path] = dict(parse_qsl(url.query))
            self.send_response(200 if url.path in pages else 404)
            self.end_headers()
            self.wfile.write(pages.get(url.path, b""))

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", requests
        server.shutdown()


def test_the_example_goes_from_a_request_to_a_figure(data_centre, coarse, monkeypatch, capsys):
    address, requests = data_centre
    request = f"--events-from {address} --stations-from {address} --region 26 28 38 39 --start 2020-01-01"
    options = [*request.split(), "--end", "2020-02-01", "--config", str(coarse), "--out", "study"]
    monkeypatch.setattr(sys, "argv", [str(EXAMPLE), *options])
    runpy.run_path(str(EXAMPLE), run_name="__main__")

    assert requests["/fdsnws/event/1/query"]["includearrivals"] == "true"
    assert float(requests["/fdsnws/station/1/query"]["minlatitude"]) == 38
    assert (anatomo.Run("study/tomography").events.status == "located").mean() > 0.8
    assert "nan" not in capsys.readouterr().out.split()
    assert Path("study/slices.png").read_bytes().startswith(b"\x89PNG")
