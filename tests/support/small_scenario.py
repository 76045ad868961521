"""A scenario of two agents, for tests that change one thing about it."""

import pytest

from covey_core.errors import InputError
from covey_core.reading.load import resolve

PAIR = {"agents": {"positions": [[0, 0], [1, 0]]}, "formation": {"positions": [[0, 2], [1, 2]]}}


def pair_with(overrides):
    return resolve(PAIR, overrides=overrides)


def refusal(action, *arguments):
    with pytest.raises(InputError) as caught:
        action(*arguments)
    return str(caught.value)


def sway(goals, velocity, angular_frequency):
    return {"goals": goals, "velocity": velocity, "angular_frequency": angular_frequency}
