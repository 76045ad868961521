"""Keep linear algebra on one thread: the matrices are small, and the cores run other agents."""

import os

_VARIABLES = (
    "OPENBLAS_NUM_THREADS",
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def use_one_thread() -> None:
    """Takes effect if numpy has not loaded yet, and in every process started afterwards."""
    for variable in _VARIABLES:
        os.environ.setdefault(variable, "1")
