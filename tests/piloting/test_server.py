"""The server's guards, station keeping when the page goes, and the flight's run folder."""

import asyncio
import contextlib
import json
import signal
import sys
import threading
import time

import numpy as np
import pytest

from halocline import cli
from halocline.cockpit.flight import Flight, flight_scenario
from halocline.experiments.runner import Run
from halocline.experiments.scenario import load_scenario
from tests.piloting.flights import live_flight, wait_until

aiohttp = pytest.importorskip("aiohttp")

MALFORMED = [
    "",
    "{",
    "[]",
    "null",
    "[" * 5000,
    b"\xff\xfe\x00",
    '{"stick": [1, 0, 0]}',
    '{"stick": [NaN, 0, 0, 0, 0, 0]}',
    '{"stick": [9, 0, 0, 0, 0, 0]}',
    '{"stick": "ahead"}',
    '{"stick": [1, 0, 0, 0, 0, 0], "aids": {"depth": 1e999}}',
    '{"aids": {"roll_limit": false, "warp": true}}',
    '{"aids": {"pose": [[1], 2]}}',
    '{"aids": {"depth": null}}',
    '{"aids": []}',
    '{"view": "top"}',
    '{"end": "yes"}',
    '{"quit": true}',
]


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    with live_flight(tmp_path_factory.mktemp("live")) as running:
        yield running


def talk(server, conversation):
    async def run():
        async with asyncio.timeout(120), aiohttp.ClientSession(server.url) as session:
            return await conversation(session)

    return asyncio.run(run())


async def until(page, condition, saying=None):
    """The first message that meets a condition, repeating another meanwhile."""
    async for message in page:
        if saying is not None:
            await page.send_json(saying)
        if message.type == aiohttp.WSMsgType.TEXT and condition(data := json.loads(message.data)):
            return data
    raise AssertionError("the server hung up")


def test_it_listens_on_loopback_only(live):
    assert live[1]._listener.getsockname()[0] == "127.0.0.1"


@pytest.mark.parametrize(
    ("headers", "allowed"),
    [
        ({}, True),
        ({"Origin": "http://127.0.0.1:PORT"}, True),
        ({"Host": "localhost:PORT", "Origin": "http://localhost:PORT"}, True),
        ({"Origin": "http://site.example"}, False),
        ({"Origin": "http://127.0.0.1:1"}, False),
        ({"Origin": "null"}, False),
        ({"Host": "site.example:PORT", "Origin": "http://site.example:PORT"}, False),
        ({"Host": "127.0.0.1.site.example:PORT"}, False),
    ],
)
def test_other_origins_and_hosts_are_refused(live, headers, allowed):
    port = str(live[1]._listener.getsockname()[1])
    headers = {key: value.replace("PORT", port) for key, value in headers.items()}

    async def knock(session):
        async with session.get("/", headers=headers) as response:
            try:
                await (await session.ws_connect("/socket", headers=headers)).close()
            except aiohttp.WSServerHandshakeError as error:
                return response.status, error.status
            return response.status, 101

    assert talk(live[1], knock) == ((200, 101) if allowed else (403, 403))


def test_a_malformed_message_is_ignored_and_is_no_sign_of_life(live):
    flight, server = live
    wait_until(lambda: flight.policy.assistant.holding_station)
    script = list(flight.policy.script)

    async def babble(session):
        async with session.ws_connect("/socket") as page:
            for text in MALFORMED:
                await (page.send_str if isinstance(text, str) else page.send_bytes)(text)
                await until(page, lambda data: "ignored" in data)
            assert flight.link.quiet and not flight.link.ending
            assert flight.policy.script == script
            await until(page, lambda _: flight.link.telemetry["frame"] == "body", {"frame": "body"})

    talk(server, babble)


@pytest.mark.parametrize("closes", [True, False])
def test_the_vehicle_holds_station_when_the_page_closes_or_goes_quiet(live, closes):
    flight, server = live
    link = flight.link

    async def leave(session):
        async with session.ws_connect("/socket") as page:
            await until(page, lambda _: link.telemetry["speed"] > 0.3, {"stick": [1] + [0] * 5})
            if closes:
                await page.close()
            left = link.telemetry
            while link.telemetry["time"] < left["time"] + 4:
                await asyncio.sleep(0.05)
            return left, link.telemetry

    left, later = talk(server, leave)
    assert later["holding_station"] and later["speed"] < 0.02
    assert np.linalg.norm(np.subtract(later["coordinates"], left["coordinates"])) < 0.4


def test_a_second_page_takes_over(live):
    async def swap(session):
        async with session.ws_connect("/socket") as first, session.ws_connect("/socket") as second:
            async for _ in first:
                pass
            await until(second, lambda data: "telemetry" in data)
            return first.close_code

    assert talk(live[1], swap) == 4000


def test_no_picture_is_drawn_while_the_simulation_is_late(tmp_path):
    from halocline.cockpit.server import Server, listen

    flight = Flight(flight_scenario("pilot-survey"), tmp_path)
    flight.link.lag = 0.1

    async def watch(session):
        async with session.ws_connect("/socket") as page:
            kinds = {(await page.receive()).type for _ in range(20)}
            assert kinds == {aiohttp.WSMsgType.TEXT}
            flight.link.lag = 0.0
            while (message := await page.receive()).type != aiohttp.WSMsgType.BINARY:
                pass
            return message.data

    with listen(0) as listener, Server(listener, flight.link, flight.env) as server:
        assert talk(server, watch)[1:3] == b"\xff\xd8"  # A JPEG.


def test_the_cockpit_shows_the_tether_and_its_tension(tmp_path):
    from halocline.cockpit.cameras import Cameras

    tether = "environment.tether={anchor=[-8,3,-100],attachment=[-0.5,0,0.3],length=25}"
    flight = Flight(flight_scenario("pilot-survey", [tether]), tmp_path)
    env, (now, qpos, traces, _) = flight.env, flight.link.state
    assert flight.link.telemetry["tether_tension"] == env.simulation.tether.tensions.max() > 0
    with contextlib.closing(Cameras(env.model, env.simulation.current, 1.0)) as cameras:
        bare, again, tethered = (
            cameras.shoot(now, qpos, lines, None, "chase")[0] for lines in ([], [], traces)
        )
    assert bare == again != tethered


def test_a_flight_ended_by_ctrl_c_keeps_to_the_clock_and_repeats_bit_for_bit(tmp_path, monkeypatch):
    monkeypatch.setattr("halocline.experiments.runner.write_report", lambda *_: None)
    changes = ["environment.sensors.noisy=true"]
    flight = Flight(flight_scenario("pilot-survey", changes), tmp_path / "flown")

    def pilot():
        for now, message in enumerate(['{"stick": [1,0,0,0,0,1]}', '{"aids": {"depth": true}}']):
            flight.link.receive(message)
            wait_until(lambda now=now: flight.link.telemetry["time"] > 0.7 * (now + 1))
        signal.raise_signal(signal.SIGINT)

    threading.Thread(target=pilot).start()
    started, summary = time.monotonic(), flight.fly()
    assert summary["success"]
    assert time.monotonic() - started > summary["metrics"]["duration"]
    again = Run(load_scenario(flight.folder), tmp_path / "again", video=False).execute()
    assert again == summary
    flown, repeated = (np.load(tmp_path / name / "log.npz") for name in ("flown", "again"))
    np.testing.assert_array_equal(flown["qpos"], repeated["qpos"])
    np.testing.assert_allclose(np.diff(flown["time"]), 0.01)
    assert flown["stick"].any()


def test_a_flight_ends_well_at_its_duration(tmp_path, monkeypatch):
    monkeypatch.setattr("halocline.experiments.runner.write_report", lambda *_: None)
    summary = Flight(flight_scenario("pilot-survey", ["environment.duration=0.2"]), tmp_path).fly()
    assert (summary["success"], summary["metrics"]["duration"]) == (True, 0.2)


def test_the_command_explains_what_it_cannot_do(live, tmp_path, monkeypatch, capsys):
    def complaint(*arguments):
        assert cli.execute(["pilot", "--no-browser", "--out", str(tmp_path), *arguments]) == 2
        assert not any(tmp_path.iterdir())
        return capsys.readouterr().err

    assert "--port: cannot use" in complaint("--port", str(live[1]._listener.getsockname()[1]))
    assert "--port: expected 0 to 65535" in complaint("--port", "70000")
    assert "not for halocline/Pilot-v0" in complaint("transport")
    monkeypatch.setitem(sys.modules, "aiohttp", None)
    assert "pip install 'halocline[pilot]'" in complaint()
