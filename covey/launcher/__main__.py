"""The supervisor's entry point: a RunOrder comes on its input, and news goes to its output."""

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
