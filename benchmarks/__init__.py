"""Measurements of Covey. Run each from the top of a clone: python -m benchmarks.NAME."""

from covey_core.threads import use_one_thread

use_one_thread()  # before numpy loads, since its idle threads would count as CPU time
