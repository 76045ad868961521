"""The file's services, each started in a network namespace of its own under its service name."""

import os
from contextlib import contextmanager

from covey.compose.file import compose_file
from covey_core.run_folder import RunFolder
from covey_core.scenario.load import load_scenario
from covey_core.summary import Summary
from tests.support.compose import REPOSITORY, Project, load
from tests.support.hosts import hosts
from tests.support.processes import (
    SCRIPTS,
    assert_repeats_exactly,
    crossing,
    finished,
    outbound,
    read_until,
)

USER = 1000
FETCH = "import sys, urllib.request as r; print(r.urlopen(sys.argv[1]).status)"


@contextmanager
def project(directory, text, owner=USER, **variables):
    file = load(text, **variables)
    with hosts(*file["services"]) as network, Project(directory, file, network) as made:
        (directory / "runs").mkdir(exist_ok=True)
        os.chown(directory / "runs", owner, owner)
        yield made


def outcomes(services):
    outputs = {name: service.communicate(timeout=200)[0] for name, service in services.items()}
    return {name: service.returncode for name, service in services.items()}, outputs


def test_the_shipped_file_flies_the_paper_and_every_service_exits(tmp_path):
    with project(tmp_path, (REPOSITORY / "docker-compose.yml").read_text(), SPEED="0") as shipped:
        statuses, outputs = outcomes(shipped.up())
    assert len(statuses) == 14 and set(statuses.values()) == {0}, outputs
    assert "t=0.00 agent 3 starts" in outputs["agent-3"]
    folder = RunFolder(tmp_path / "runs/latest")
    assert Summary.model_validate_json(folder.summary.read_text()).succeeded
    assert folder.report.stat().st_size > 10_000
    assert {path.stat().st_uid for path in folder.path.rglob("*")} == {USER}
    assert not folder.secret.exists()


def test_latency_steering_the_live_page_and_a_second_up(tmp_path):
    source, home = outbound(tmp_path)
    latest = tmp_path / "runs/latest"
    text = compose_file(load_scenario(source))
    with project(tmp_path, text, LATENCY="0.2") as first:
        services = first.up()
        url = read_until(services["viewer"], "Watch it at http://127.0.0.1:8400/").split()[-1]
        read_until(services["clock"], "sets off")
        # In the broker's namespace its port is on loopback, as it is on a host that publishes it.
        from_host = [*first.hosts["broker"].enter, SCRIPTS / "covey"]
        extras = {
            "inside": first.exec("clock", "covey", "link", "/runs/latest", "--loss", "0.1"),
            "page": first.exec("viewer", "python", "-c", FETCH, url),
            "one more start": first.exec("prepare", *first.file["services"]["prepare"]["command"]),
        }
        statuses, outputs = outcomes(extras)
        assert set(statuses.values()) == {0}, outputs
        assert outputs["page"] == "200\n" and "still flying" in outputs["one more start"]
        assert finished(*from_host, "formation", latest, home)[0] == 0
        statuses, outputs = outcomes(services)
    assert set(statuses.values()) == {0}, outputs
    folder = RunFolder(latest.resolve())
    scenario = load_scenario(folder.scenario)
    assert scenario.link.latency == 0.2 and len(scenario.events) == 2
    assert_repeats_exactly(folder)

    with project(tmp_path, compose_file(load_scenario(crossing(tmp_path))), SPEED="0") as second:
        statuses, outputs = outcomes(second.up())
    assert set(statuses.values()) == {0}, outputs
    assert latest.resolve() != folder.path and folder.report.exists()
    assert load_scenario(latest / "scenario.toml").link.latency == 0


def test_a_bad_setting_or_folder_stops_it_before_anything_starts(tmp_path):
    text = compose_file(load_scenario(crossing(tmp_path)))
    for trouble, cause in [({"LATENCY": "soon"}, "link.latency"), ({"owner": 0}, "COVEY_UID")]:
        with project(tmp_path, text, **trouble) as broken:
            statuses, outputs = outcomes(broken.up())
        assert statuses == {"prepare": 2} and cause in outputs["prepare"]
