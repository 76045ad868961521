"""pyrvo has no wheel for some machines, so the tests that fly ORCA skip without it."""

import re
from importlib.util import find_spec

import pytest


class _NeedsPyrvo(pytest.Module):
    def collect(self):
        pytest.skip("needs pyrvo: pip install '.[peers]'", allow_module_level=True)


def pytest_pycollect_makemodule(module_path, parent):
    imports_orca = re.search(r"^from benchmarks.*\b(orca|peers)\b", module_path.read_text(), re.M)
    if imports_orca and not find_spec("pyrvo"):
        return _NeedsPyrvo.from_parent(parent, path=module_path)
    return None
