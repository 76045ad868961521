"""Turns a policy's name into the callable that makes its agents. Only this runs a user's code."""

import sys
import traceback
from importlib import import_module, invalidate_caches
from operator import attrgetter
from pathlib import Path
from threading import RLock
from types import ModuleType

from agentd.core import Agent
from agentd.user_policy import MakeAgent, UserPolicy
from covey_core.errors import InputError
from covey_core.reading.policy_source import PolicySource, locate, read_source
from covey_core.scenario.model import Policy
from covey_core.scenario.policy_keys import CodeName


def load_policy(policy: Policy) -> MakeAgent:
    """The callable that makes the policy's agents. A file is read anew at each call.

    Raises InputError if it cannot be found or loaded, with the traceback if its own code fails.
    """
    if policy.is_built_in:
        return Agent
    code, source = CodeName.parse(policy.name), read_source(policy)
    try:
        with _IMPORTS.lock:
            _IMPORTS.switch_to(source, afresh=code.is_file)
            module = _run_file(locate(policy)) if code.is_file else import_module(code.module)
    except (Exception, SystemExit) as error:
        raise InputError(f"policy.name: {code.module} does not load:\n{_trace(error)}") from error
    try:
        make = attrgetter(code.attribute)(module)
    except AttributeError:
        raise InputError(f"policy.name: {code.module} has no {code.attribute}") from None
    if not callable(make):
        raise InputError(f"policy.name: {code.attribute} in {code.module} is not a function")
    return UserPolicy(make)


class _Imports:
    """Lets a policy import the modules beside it, and unloads those of the previous policy."""

    def __init__(self) -> None:
        self.lock = RLock()  # a Dask worker loads in several threads
        self._source: PolicySource | None = None
        self._modules: dict[str, Path] = {}  # beside the policy, and not imported before it
        self._added: str | None = None  # to sys.path

    def switch_to(self, source: PolicySource, *, afresh: bool) -> None:
        if source == self._source and not afresh:
            return
        self._forget()
        self._source = source
        modules = {_module_name(file): source.folder / file for file in source.files}
        self._modules = {name: path for name, path in modules.items() if name not in sys.modules}
        if str(source.folder) not in sys.path:
            self._added = str(source.folder)
            sys.path.append(self._added)  # last, so that it hides nothing that Covey imports
        invalidate_caches()

    def _forget(self) -> None:
        for name, path in self._modules.items():
            if getattr(sys.modules.get(name), "__file__", None) == str(path):
                del sys.modules[name]
        if self._added and self._added in sys.path:
            sys.path.remove(self._added)
        self._added = None


_IMPORTS = _Imports()


def _module_name(file: str) -> str:
    return file.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


def _run_file(path: Path) -> ModuleType:
    """Not by `import`, whose cached bytecode can miss a quick edit."""
    module = ModuleType(f"covey_policy_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # where dataclasses and pydantic look for it
    exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module


def _trace(error: BaseException) -> str:
    """The traceback, from the first frame that is not this module's."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_globals is globals():
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames)).rstrip()
