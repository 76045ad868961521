"""The Compose file and the Dockerfile, as text."""

import shutil
import tomllib

import pytest
from typer.testing import CliRunner

from covey.cli import app
from covey.compose.file import compose_file
from covey_core.scenario.load import resolve
from tests.support.compose import REPOSITORY, load
from tests.support.processes import SCRIPTS, finished

SHIPPED = REPOSITORY / "docker-compose.yml"


def tool(name):
    return shutil.which(name, path=SCRIPTS) or shutil.which(name) or pytest.skip(f"needs {name}")


def test_the_shipped_file_is_what_covey_compose_prints():
    printed = CliRunner().invoke(app, ["compose", str(REPOSITORY / "configs/paper.toml")]).stdout
    assert printed == SHIPPED.read_text(), "covey compose configs/paper.toml > docker-compose.yml"


def test_the_shipped_file_fits_the_compose_schema():
    status, output = finished(tool("check-jsonschema"), "--builtin-schema=compose-spec", SHIPPED)
    assert status == 0, output


def test_the_dockerfile_passes_hadolint():
    assert finished(tool("hadolint"), REPOSITORY / "Dockerfile") == (0, "")


def test_every_service_is_unprivileged_and_published_on_loopback_alone():
    services = load(SHIPPED.read_text())["services"]
    agents = {f"agent-{agent}" for agent in range(10)}
    assert set(services) == agents | {"prepare", "broker", "clock", "viewer"}
    assert {service["user"] for service in services.values()} == {"1000:1000"}
    ports = [port for service in services.values() for port in service.get("ports", [])]
    assert ports == ["127.0.0.1:24600:24600", "127.0.0.1:8400:8400"]
    assert [name for name, service in services.items() if "build" in service] == ["prepare"]
    assert "clock.speed=1.0" in services["clock"]["environment"]["COVEY_SET"]


def test_users_text_stays_text():
    names = ["${HOME}", 'a": [b, #c', "$(id) `id` \\n", "--id=7", "{agents} 無人機 🚁", "null"]
    row = [[x, 0] for x in range(len(names))]
    scenario = resolve(
        {"agents": {"positions": row, "names": names}, "formation": {"positions": row}}
    )
    file = load(compose_file(scenario, context="../my $drones: #1"))
    for agent, name in enumerate(names):
        command = file["services"][f"agent-{agent}"]["command"]
        assert command == ["agentd", "--id", str(agent), f"--name={name}"]
    assert resolve(tomllib.loads(file["configs"]["scenario"]["content"])) == scenario
    assert file["services"]["prepare"]["build"] == "../my $drones: #1"
