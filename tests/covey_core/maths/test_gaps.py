from itertools import combinations

import numpy as np

from covey_core.maths.gaps import overlapping_pair


def test_overlaps_match_a_comparison_of_every_pair():
    rng = np.random.default_rng(1)
    for _ in range(200):
        centres, radii = rng.uniform(0, 4, (8, 3)), rng.uniform(0, 1, 8) ** 3
        overlaps = {
            (i, j)
            for i, j in combinations(range(8), 2)
            if np.linalg.norm(centres[i] - centres[j]) < radii[i] + radii[j]
        }
        found = overlapping_pair(centres, radii)
        assert found[:2] in overlaps if found else not overlaps
