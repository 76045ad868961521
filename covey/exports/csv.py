"""One CSV of every agent's position, velocity and acceleration, at full precision."""

from pathlib import Path

import numpy as np
import orjson

from covey.exports.clip import Clip
from covey.exports.output import whole_file

HEADER = b"t,agent,x,y,z,vx,vy,vz,ax,ay,az\n"


def write(clip: Clip, out: Path, rate: float = 20.0) -> list[str]:
    """Write the file `out`, sampled at `rate` (Hz), and return lines to tell the user."""
    agents = [b",%d," % agent for agent in range(clip.agent_count)]
    with whole_file(out) as file:
        file.write(HEADER)
        for times in clip.batches(rate):
            rows = np.concatenate(clip.run.sample(times), axis=2).reshape(-1, 9) + 0.0  # no −0
            # orjson prints the shortest digits that read back exactly, far faster than repr.
            text = orjson.dumps(np.ascontiguousarray(rows), option=orjson.OPT_SERIALIZE_NUMPY)
            keys = (time + agent for time in map(orjson.dumps, times.tolist()) for agent in agents)
            lines = map(bytes.__add__, keys, text[2:-2].split(b"],["))
            file.write(b"\n".join(lines) + b"\n")
    return [f"{clip.sample_count(rate):,} samples of each agent, at {rate:g} Hz"]
