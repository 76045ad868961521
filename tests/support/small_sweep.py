"""A scenario small enough to sweep in a test, and work that misbehaves on request."""

import os
import signal

SCENARIO = """
seed = 5
agents = { positions = [[0, 0], [0.5, 0], [1, 0]], sensing_radius = 0.7 }
formation.file = "goals.csv"
policy = { arrival_time = 2, extension = 2 }
link.jitter = 0.1
clock = { step = 0.1, max_time = 8 }
"""


def write_scenario(folder):
    (folder / "goals.csv").write_text("0.2,0.5\n0.7,0.5\n1.2,0.5\n")
    (folder / "it's small.toml").write_text(SCENARIO)
    return folder / "it's small.toml"


def misbehave(how):
    if how == "die":
        os.kill(os.getpid(), signal.SIGKILL)
    if how == "raise":
        raise ValueError("as asked")
    return os.getpid(), os.environ["OPENBLAS_NUM_THREADS"]
