"""Range, bursts, bandwidth and paths, each against its closed form."""

import json
import tomllib
from itertools import groupby
from zlib import crc32

import numpy as np
import pytest

from broker.paths import Paths
from covey.sweeps.cases import parse_vary
from covey_core.reading.load import resolve
from covey_core.reading.overrides import parse_setting
from covey_core.scenario.model import Link, Transceiver
from covey_core.scenario.write import to_json, to_toml
from tests.broker.test_core import Bench, everyone_speaks, speaks
from tests.support.small_scenario import pair_with, refusal


def test_a_released_scenario_draws_the_fates_that_it_drew_then():
    bench = Bench(h=5, link={"latency": 0.1, "jitter": 0.2, "loss": 0.3}, seed=4)
    for tick in range(60):
        bench.step(everyone_speaks, link=Link(loss=0.5) if tick == 30 else None)
    assert crc32(repr(sorted(bench.heard.items())).encode()) == 2396053915


@pytest.mark.parametrize(("reach", "hearers"), [(None, {1}), (0.9, set()), (2, {1, 2})])
def test_range_decides_who_hears_and_not_who_is_sensed(reach, hearers):
    bench = Bench(link={"range": reach})
    assert bench.broker.briefing(0).radio == Transceiver(range=reach or 1.5)
    bench.step(speaks(0, b"x"))
    assert bench.receivers() == hearers
    assert len(bench.open()[0].bodies) == 7 * 8


def test_agents_are_told_when_their_radio_changes_and_only_then():
    bench, wide = Bench(), Transceiver(range="unlimited", bandwidth=500)
    assert bench.open(link=Link(loss=0.5))[0].radio is None
    assert bench.open(link=Link(**dict(wide)))[0].radio == wide == bench.broker.briefing(1).radio
    assert bench.open()[0].radio is None


@pytest.mark.parametrize(("loss", "burst", "every"), [(0.3, 0.5, 1), (0.7, 0.3, 1), (0.3, 0.5, 10)])
def test_bursts_keep_the_mean_loss_and_have_their_mean_length(loss, burst, every):
    step = 0.02
    paths = Paths(Link(loss=loss, burst=burst), step, seed=1)
    reached = [paths.lags(every * n, 0, [1, 2], 0.0).get(0, ()) for n in range(40_000)]
    lost = np.array([[agent not in hearers for hearers in reached] for agent in (1, 2)])
    assert lost.mean() == pytest.approx(loss, abs=0.025)
    assert abs(np.corrcoef(lost)[0, 1]) < 0.08
    memory = np.exp(-every * step / burst / (1 - loss))
    assert np.corrcoef(lost[0, 1:], lost[0, :-1])[0, 1] == pytest.approx(memory, abs=0.015)
    if every == 1:  # sampling joins a few bursts, so they look up to an eighth longer
        lengths = [len(list(run)) for path in lost for is_lost, run in groupby(path) if is_lost]
        assert step * np.mean(lengths) == pytest.approx(1.06 * burst, rel=0.1)


def test_a_total_loss_in_bursts_is_total():
    paths = Paths(Link(loss=1, burst=1), 0.05, seed=0)
    assert not any(paths.lags(tick, 0, [1], 0.0) for tick in range(50))


def test_each_message_waits_for_the_air_time_of_those_before_it():
    """120 bytes take 0.12 s. With the latency, they are due at 0.15, 0.27 and 0.39 s."""
    bench = Bench(link={"bandwidth": 1000, "latency": 0.03})
    assert bench.step(speaks(0, *(bytes([n]) * 120 for n in range(3)))).traffic.in_flight == 3
    for _ in range(9):
        commands = bench.step()
    assert [(tick, payload[0]) for tick, _, _, payload in bench.heard[1]] == [
        (3, 0),
        (6, 1),
        (8, 2),
    ]
    assert (commands.traffic.sent, commands.traffic.bytes) == (3, 360)


def test_an_overloaded_radio_sends_at_its_bandwidth_and_drops_the_rest():
    bench = Bench(link={"bandwidth": 1000})
    for _ in range(201):
        commands = bench.step(speaks(0, bytes(100), bytes(100)))
        if commands.deliveries.ages:
            ages = commands.deliveries.ages
    traffic = commands.traffic
    assert (traffic.bytes, traffic.delivered, traffic.in_flight) == (10_000, 100, 10)
    assert traffic.dropped == {"queue_full": 402 - 110}
    assert ages == ((21, 1),)  # a second in the queue at most, and then its own air time


def test_a_queued_message_reaches_those_in_range_when_it_goes_on_the_air():
    bench = Bench(link={"bandwidth": 1000})
    bench.step(speaks(0, bytes(50)))
    bench.states[[1, 2], 0] = 50, 0.5
    bench.step()
    assert bench.receivers() == {2}


@pytest.mark.parametrize(
    ("news", "dropped", "delivered"),
    [
        ({"crashed": [0]}, {"sender_down": 2}, 0),
        ({"link": Link(bandwidth=100, failed_radios=[0])}, {"radio_failed": 2}, 0),
        ({"link": Link(bandwidth="unlimited")}, {}, 2),
    ],
)
def test_what_becomes_of_a_queue_when_things_change(news, dropped, delivered):
    bench = Bench(link={"bandwidth": 100})
    bench.step(speaks(0, bytes(50), bytes(500)))
    traffic = bench.step(**news).traffic
    assert (traffic.dropped, traffic.delivered, traffic.in_flight) == (dropped, delivered, 0)


def test_later_paths_win_key_by_key_and_in_one_direction():
    paths = [
        {"from": [0], "latency": 0.2},
        {"from": 0, "to": [2], "latency": "300ms"},
        {"to": [0, 2], "loss": "100%"},
        {"to": [2], "loss": 0},
    ]
    bench = Bench(h=5, link={"latency": 0.05, "paths": paths})
    bench.step(everyone_speaks)
    for _ in range(7):
        bench.step()
    ticks = {(sender, to): tick for to in range(3) for tick, _, sender, _ in bench.heard[to]}
    assert ticks == {(0, 1): 4, (0, 2): 6, (1, 2): 1, (2, 1): 1}


def test_the_keys_are_set_swept_and_written_back():
    settings = ["link.loss=30%", "link.range=inf", "link.paths=[{from=[1], latency=1}]"]
    settings += ["link.paths.0.burst=200ms", "events=[{at=1, link={paths=[], bandwidth=inf}}]"]
    scenario = pair_with(dict(map(parse_setting, settings)))
    assert (scenario.link.loss, scenario.link.paths[0].burst) == (0.3, 0.2)
    assert resolve(tomllib.loads(to_toml(scenario))) == scenario
    assert json.loads(to_json(scenario))["link"]["range"] == "unlimited"
    assert parse_vary(["link.loss=0,12.5%"]) == {"link.loss": [0, 0.125]}


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("link.loss=130%", "link.loss: must be at most 1"),
        ("link.loss=3%%", "not a share"),
        ("link.range=0", "link.range: must be more than 0"),
        ("link.bandwidth=nan", "link.bandwidth: must be"),
        ("link.burst=-1", "link.burst: must be at least 0"),
        ("link.paths=[{from=[2], loss=1}]", "link.paths[0].from: there is no agent 2"),
        ("link.paths=[{form=[1], loss=1}]", "did you mean from?"),
        ("link.paths=[{to=[1]}]", "link.paths[0]: give latency"),
        ("events=[{at=1, link={paths=[{to=7, loss=1}]}}]", "events[0].link.paths[0].to: there is"),
    ],
)
def test_a_bad_key_is_refused_by_name(setting, words):
    assert words in refusal(pair_with, dict([parse_setting(setting)]))
