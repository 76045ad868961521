"""The Compose file and the Dockerfile, as text. tests/engine runs them."""

import re
import shutil
import tomllib
from pathlib import Path

import pytest
import yaml

from covey.compose.file import compose_file
from covey.compose.source import differs_from
from covey_core.errors import InputError
from covey_core.reading.load import load_scenario, resolve
from tests.support.cli import command
from tests.support.compose import REPOSITORY
from tests.support.processes import SCRIPTS, finished

SHIPPED = REPOSITORY / "docker-compose.yml"


def tool(name):
    return shutil.which(name, path=SCRIPTS) or shutil.which(name) or pytest.skip(f"needs {name}")


def literal(text):
    """As Compose reads it: `$$` is a dollar, and a lone one would begin a variable."""
    assert "$" not in text.replace("$$", "")
    return text.replace("$$", "$")


def scenario_parts(services):
    variables = services["clock"]["environment"].items()
    return [literal(text) for name, text in variables if name.startswith("COVEY_SCENARIO_PART")]


def test_the_shipped_file_is_what_covey_compose_prints(monkeypatch):
    monkeypatch.chdir(REPOSITORY)
    printed = command("compose", REPOSITORY / "configs/paper.toml").stdout
    assert printed == SHIPPED.read_text(), "covey compose configs/paper.toml > docker-compose.yml"


def test_the_header_explains_every_variable():
    header, _, rest = SHIPPED.read_text().partition("\n\n")
    variables = {*re.findall(r"\$\{(\w+)", rest), "COVEY_BASE_IMAGE"}
    assert variables <= set(re.findall(r"\w+", header))


def test_the_shipped_file_fits_the_compose_schema():
    status, output = finished(tool("check-jsonschema"), "--builtin-schema=compose-spec", SHIPPED)
    assert status == 0, output


def test_the_dockerfile_passes_hadolint():
    assert finished(tool("hadolint"), REPOSITORY / "Dockerfile") == (0, "")


def test_every_service_is_confined_and_published_on_loopback_alone():
    services = yaml.safe_load(SHIPPED.read_text())["services"]
    agents = {f"agent-{agent}" for agent in range(10)}
    assert set(services) == agents | {"prepare", "broker", "clock", "viewer"}
    assert all(service["cap_drop"] == ["ALL"] for service in services.values())
    ports = [port for service in services.values() for port in service.get("ports", [])]
    assert len(ports) == 2 and all(port.startswith("127.0.0.1:") for port in ports)
    assert [name for name, service in services.items() if "build" in service] == ["prepare"]
    assert set(services["clock"]["depends_on"]) == set(services) - {"clock"}
    assert "clock.speed='${SPEED:-1.0}'" in services["clock"]["environment"]["COVEY_SET"]


def test_users_text_stays_text():
    names = ["${HOME}", 'a": [b, #c', "$(id) `id` \\n", "--id=7", "{agents} 無人機 🚁", "a\u2028b"]
    row = [[x, 0] for x in range(len(names))]
    scenario = resolve(
        {"agents": {"positions": row, "names": names}, "formation": {"positions": row}}
    )
    services = yaml.safe_load(compose_file(scenario, context="../my $drones: #1"))["services"]
    for agent, name in enumerate(names):
        words = [literal(word) for word in services[f"agent-{agent}"]["command"]]
        assert words == ["agentd", "--id", str(agent), f"--name={name}"]
    assert resolve(tomllib.loads("".join(scenario_parts(services)))) == scenario
    assert literal(services["prepare"]["build"]["context"]) == "../my $drones: #1"


def test_a_long_scenario_is_split_into_variables_and_one_too_long_is_refused(monkeypatch):
    scenario = load_scenario(REPOSITORY / "configs/paper.toml")
    monkeypatch.setattr("covey.compose.file.PART_BYTES", 200)
    parts = scenario_parts(yaml.safe_load(compose_file(scenario))["services"])
    assert len(parts) > 4 and max(map(len, parts)) < 300
    assert resolve(tomllib.loads("".join(parts))) == scenario
    monkeypatch.setattr("covey.compose.file.MAX_SCENARIO_BYTES", 200)
    with pytest.raises(InputError, match="use `covey run`"):
        compose_file(scenario)


def test_outside_a_checkout_the_context_has_all_that_the_dockerfile_copies(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    printed = command("compose", REPOSITORY / "configs/paper.toml").stdout
    prepare = yaml.safe_load(printed)["services"]["prepare"]
    context = Path(prepare["build"]["context"])
    copies = re.findall(r"^COPY (.*) \S+$", (context / "Dockerfile").read_text(), re.MULTILINE)
    assert len(copies) > 1 and all((context / name).exists() for name in " ".join(copies).split())
    assert "covey:local" not in prepare["image"]  # which may be another Covey's
    assert not differs_from(context)
    (context / "agentd/core.py").write_text("")
    assert differs_from(context)
