"""What `covey check` prints of a scenario."""

from covey.outline import outline
from tests.support.small_scenario import pair_with


def test_the_outline_shows_bodies_and_obstacles():
    beam = {"position": [0.5, 1], "size": [3, 0.2]}
    ball = {"position": [9, 9], "radius": 1, "velocity": [1, 0]}
    settings = {"agents.radius": [0.1, 0.2], "agents.downwash": 3, "policy.name": "paper"}
    lines = dict(outline(pair_with({**settings, "obstacles": [beam, ball]})))
    assert lines["bodies"].startswith("radius 0.1–0.2 m, downwash 3,")
    assert lines["obstacles"] == "1 box, 1 sphere, 1 moving; from (-1, 0.9) to (10, 10)"
    assert lines["policy"].endswith("confirmed bans")


def test_the_outline_shows_the_link():
    paths = [{"from": [0], "latency": 0.8}]
    link = {"loss": 0.1, "burst": 0.5, "range": 2, "bandwidth": 31250, "paths": paths}
    said = "loss 10%, range 2 m, losses in bursts of 500 ms, bandwidth 31,250 bytes/s, from agent 0"
    assert dict(outline(pair_with({"link": link})))["link"].startswith(said)
