"""The supervisor's entry point: `python -m covey.launcher RUN`, with the scenario on its input."""

import gc
import os
import sys

from covey_core.threads import use_one_thread


def main() -> None:
    use_one_thread()
    gc.disable()  # a collection leaves holes in pages that the forks could otherwise share
    from covey.launcher.supervisor import supervise

    supervise(sys.argv[1])
    os._exit(0)  # there is nothing to flush, and tearing scipy down takes a tenth of a second


if __name__ == "__main__":
    main()
