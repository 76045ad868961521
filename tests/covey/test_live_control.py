"""`covey link` and `covey formation`, on a swarm of real processes."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from covey.launcher import launch
from covey.live_control import agents_in, apply_change
from covey_core.errors import InputError
from covey_core.reading.load import load_scenario
from covey_core.runs.folder import RunFolder
from covey_core.scenario.model import FormationSpec, LinkChange
from tests.support.cli import command
from tests.support.processes import assert_repeats_exactly, outbound
from tests.support.simple_agents import scenario_of


def covey(*arguments):
    result = command(*arguments)
    return result.exit_code, result.output


def test_live_changes_are_checked_recorded_and_repeat_exactly(tmp_path):
    source, goals = outbound(tmp_path)
    scenario = load_scenario(source, {"clock.speed": 5.0})
    folder, flying = RunFolder.create(tmp_path / "run"), threading.Event()
    run = folder.path
    with ThreadPoolExecutor(1) as thread:
        flight = thread.submit(launch, scenario, folder, lambda _: flying.set())
        assert flying.wait(60)

        assert covey("link", run, "--latency", "200ms", "--jitter", 0.05, "--loss", "25%")[0] == 0
        assert covey("link", run, "--partition", "0-1", "--fail-radio", 2)[0] == 0
        assert covey("link", run, "--heal")[0] == 0
        _, said = covey("link", run, "--from", 2, "--to", "0-1", "--latency", 200)
        assert "from agent 2 to agents 0, 1 (latency 200 s)" in said and "200ms" in said
        assert covey("link", run, "--clear-paths", "--bandwidth", "inf", "--range", 9)[0] == 0

        status, refusal = covey("link", run, "--partition", "0,1", "--partition", "1,2")
        assert status == 2 and "agent 1 is in more than one group" in refusal
        with pytest.raises(InputError, match=r"^crash: there is no agent 3"):
            apply_change(folder, crash=(3,))
        with pytest.raises(InputError, match=r"goals 0 and 1 are 0\.01 m apart"):
            apply_change(folder, formation=FormationSpec(positions=[[0, 0], [0, 0.01]]))
        _, said = covey("formation", run, goals)
        summary = flight.result()

    slow, split, healed, one_way, wide, moved = load_scenario(folder.scenario).events
    assert one_way.link == LinkChange(paths=[{"from": [2], "to": [0, 1], "latency": 200}])
    assert wide.link == LinkChange(paths=[], bandwidth="unlimited", range=9)
    assert slow.link == LinkChange(latency=0.2, jitter=0.05, loss=0.25)
    assert split.link == LinkChange(partitions=[[0, 1]], failed_radios=[2])
    assert healed.link == LinkChange(partitions=[], failed_radios=[])
    assert f"t={moved.at:.2f} s" in said
    assert summary.succeeded and summary.messages.lost > 0
    assert_repeats_exactly(folder)
    assert "is over" in covey("formation", run, goals)[1]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ([], "give --latency"),
        (["--latency", "soon"], "link.latency"),
        (["--loss", "2"], "link.loss"),
        (["--loss", "nan"], "link.loss"),
        (["--loss", "lots"], "link.loss"),
        (["--bandwidth", "0"], "link.bandwidth"),
        (["--range", "far"], "link.range"),
        (["--from", "0"], "with --from or --to"),
        (["--loss", "0"], "has not begun"),
    ],
)
def test_bad_requests_name_their_cause(tmp_path, options, cause):
    status, output = covey("link", RunFolder.create(tmp_path / "run").path, *options)
    assert status == 2 and cause in output


def test_agents_go_by_id_range_or_name():
    row = [[x, 0] for x in range(5)]
    scenario = scenario_of(row, row, agents={"names": ["a", "b", "c", "d", "cf-9"]})
    assert agents_in("0-2, cf-9,1", scenario) == [0, 1, 2, 4]
    for text in ("5", "3-1", "", "z", "0-999999999"):
        with pytest.raises(InputError, match="0-4"):
            agents_in(text, scenario)
