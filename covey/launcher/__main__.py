"""The supervisor's entry point: it takes one Order on its input, and gives news on its output."""

import gc
import os

from covey_core.threads import use_one_thread


def main() -> None:
    use_one_thread()
    gc.disable()  # a collection leaves holes in pages that the forks could otherwise share
    from covey.launcher.supervisor import supervise

    supervise()
    os._exit(0)  # there is nothing to flush, and tearing scipy down takes a tenth of a second


if __name__ == "__main__":
    main()
