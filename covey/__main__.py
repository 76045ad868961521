"""The entry point of the `covey` script, and of `python -m covey`."""

from covey_core.platforms import refuse_windows


def main() -> None:
    refuse_windows("covey")
    from covey import cli  # only now, since it needs modules that Windows lacks

    cli.main()


if __name__ == "__main__":
    main()
