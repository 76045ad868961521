import pytest

from benchmarks.warehouse import DUE, write_warehouse
from covey import load_scenario
from tests.support.swarms import fly


@pytest.mark.slow
def test_long_routes_among_specks_keep_their_deadline(tmp_path):
    scenario = load_scenario(write_warehouse(tmp_path), {"clock.max_time": 0.5})
    run = fly(scenario)
    assert [note.details["deadline"] for _, _, note in run.said("goal")] == [DUE] * 4
    assert not run.said("deadline") and not run.said("no_plan")
