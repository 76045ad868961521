"""Names that have moved since the release, for the benchmarks that run in its code too."""

from importlib.util import find_spec

if find_spec("covey_core.runs"):
    from covey_core.runs.folder import RunFolder
    from covey_core.runs.measure.central import central_energies
else:
    from covey_core.measure.central import central_energies
    from covey_core.run_folder import RunFolder

__all__ = ["RunFolder", "central_energies"]
