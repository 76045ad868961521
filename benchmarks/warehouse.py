"""How long a large map takes to load, fly and draw: a warehouse 100 m square, in cells of 5 cm.

Its racks have the ragged edges and the specks of a map made by a laser scanner. Four robots cross
it from corner to corner. Exits 1 if a command fails, or takes longer than the flight.

    python -m benchmarks.warehouse
"""

import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image
from scipy.ndimage import binary_dilation

import covey
from benchmarks.tables import markdown, markdown_row, number, ratio

CELLS = 2000  # along each side
FREE, UNKNOWN, OCCUPIED = 254, 205, 0  # as map savers write them
RAGGED, SPECKS = 0.12, 1e-4  # shares of the cells beside a wall, and of all cells
DUE = 180.0  # s
COMMANDS = (("check",), ("run", "--inline", "--out", "inline"), ("run", "--out", "processes"))

_MAP = """
image: hall.pgm
resolution: 0.05
origin: [0, 0, 0]
free_thresh: 0.196
occupied_thresh: 0.65
"""
_SCENARIO = f"""
world.map = "hall.yaml"
agents = {{ positions = [[3, 3], [6, 3], [9, 3], [12, 3]], radius = 0.3, max_speed = 1.5 }}
formation.positions = [[85, 97], [88, 97], [91, 97], [94, 97]]
policy.arrival_time = {DUE}
clock.max_time = {2 * DUE}
"""


def write_warehouse(folder: Path) -> Path:
    """Write the map and its scenario, and return the scenario's path."""
    rng, is_wall = np.random.default_rng(0), np.ones((CELLS, CELLS), bool)
    is_wall[4:-4, 4:-4] = False
    is_unseen = np.zeros_like(is_wall)
    for y in range(200, 1800, 80):
        for x in range(200, 1800, 420):
            is_wall[y : y + 24, x : x + 340] = True
            is_unseen[y + 2 : y + 22, x + 2 : x + 338] = True
    is_wall |= binary_dilation(is_wall) & (rng.random(is_wall.shape) < RAGGED)
    is_wall |= rng.random(is_wall.shape) < SPECKS
    grey = np.select([is_unseen, is_wall], [UNKNOWN, OCCUPIED], FREE).astype(np.uint8)
    grey[1880:1990, 10:400] = grey[10:120, 1600:1990] = FREE  # round the starts and the goals
    Image.fromarray(grey).save(folder / "hall.pgm")
    (folder / "hall.yaml").write_text(_MAP)
    (folder / "hall.toml").write_text(_SCENARIO)
    return folder / "hall.toml"


def main() -> int:
    with TemporaryDirectory(prefix="covey-") as folder:
        scenario = write_warehouse(Path(folder))
        title = f"The walls take {len(covey.load_scenario(scenario).obstacles):,} boxes."
        print(markdown(title, ["Command", "Wall time (s)", f"÷ a flight of {DUE:g} s"], []))
        met = True
        for name, *options in COMMANDS:
            command, start = [sys.executable, "-m", "covey", name, scenario], time.perf_counter()
            done = subprocess.run([*command, *options], cwd=folder, stdout=subprocess.DEVNULL)
            seconds = time.perf_counter() - start
            words = " ".join(["covey", name, *options[:-2]])
            print(markdown_row([words, number(seconds), ratio(seconds / DUE, 1)]), flush=True)
            met &= not done.returncode and seconds < DUE
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
