"""Write the Compose file for a scenario, which it holds whole. See docs/deploy.md."""

import json
from hashlib import sha256
from textwrap import indent

from covey_core.scenario.model import Scenario
from covey_core.scenario.write import to_toml
from covey_core.transport.address import DEFAULT_PORT

_TEMPLATE = """\
# Written by `covey compose`: change the scenario and write it again, rather than editing here.
#
#   docker compose up                 fly; results land in ./runs/latest
#   LATENCY=0.2 docker compose up     the same with a slow radio; also JITTER, LOSS and SPEED
#   docker compose logs -f agent-0    follow one agent
#   docker compose exec clock covey link /runs/latest --loss 0.3
#
# The viewer prints the address of the live page. Unless your user and group are 1000, first
#   export COVEY_UID=$(id -u) COVEY_GID=$(id -g)

x-container: &container
  image: covey:local
  user: "${{COVEY_UID:-1000}}:${{COVEY_GID:-1000}}"
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes: ["./runs:/runs"]
  labels:
    covey.scenario: "{digest}" # so that a new scenario means new containers
  environment:
    COVEY_RUN: /runs/latest
    COVEY_BROKER: broker:{port}
    COVEY_SCENARIO: /scenario.toml
    COVEY_SET: >-
      link.latency=${{LATENCY:-{link.latency}}}
      link.jitter=${{JITTER:-{link.jitter}}}
      link.loss=${{LOSS:-{link.loss}}}
      clock.speed=${{SPEED:-{speed}}}

x-service: &service
  <<: *container
  pull_policy: never
  depends_on:
    prepare:
      condition: service_completed_successfully

services:
  prepare: # checks the settings, then makes the run's folder and its secret
    <<: *container
    build: {context}
    pull_policy: build
    command: [python, -m, covey.compose.prepare]
    configs: &scenario
      - source: scenario
        target: /scenario.toml
  broker:
    <<: *service
    command: [broker, --listen, "0.0.0.0:{port}"]
    ports: ["127.0.0.1:${{STEER_PORT:-{port}}}:{port}"]
  clock:
    <<: *service
    command: [sim_clock, --published, "127.0.0.1:${{STEER_PORT:-{port}}}"]
    configs: *scenario
  viewer: # serves the live page, then writes report.html
    <<: *service
    command: [covey, view, /runs/latest, --live, --host, 0.0.0.0, --port, "{view}"]
    ports: ["127.0.0.1:{view}:{view}"]
{agents}
configs:
  scenario:
    content: |
{scenario}"""

_AGENT = """\
  agent-{agent}:
    <<: *service
    command: [agentd, --id, "{agent}"{name}]
"""


def compose_file(scenario: Scenario, context: str = ".") -> str:
    """`context` is the folder or Git address that holds Covey's Dockerfile."""
    toml = to_toml(scenario)
    names = scenario.agents.names or [None] * len(scenario.agents.positions)
    agents = [
        _AGENT.format(agent=agent, name=f", {_quoted(f'--name={name}')}" if name else "")
        for agent, name in enumerate(names)
    ]
    return _TEMPLATE.format(
        digest=sha256(toml.encode()).hexdigest()[:12],
        port=DEFAULT_PORT,
        view="${VIEW_PORT:-8400}",
        link=scenario.link,
        speed=scenario.clock.speed or 1.0,
        context=_quoted(context),
        agents="".join(agents),
        scenario=indent(_uninterpolated(toml), " " * 6),
    )


def _quoted(text: str) -> str:
    return json.dumps(_uninterpolated(text), ensure_ascii=False)


def _uninterpolated(text: str) -> str:
    return text.replace("$", "$$")
