"""docs/wire.md is the wire's specification, so it must not fall behind the messages."""

from pathlib import Path

import pytest

from covey_core.wire import custom, gossip, messages, session


@pytest.mark.parametrize("module", [session, messages, gossip, custom])
def test_every_message_has_a_row_that_names_its_fields(module):
    rows = (Path(__file__).parents[3] / "docs/wire.md").read_text().splitlines()
    models = [m for m in messages.Message.__subclasses__() if m.__module__ == module.__name__]
    assert models
    for model in models:
        row = "".join(row for row in rows if row.startswith(f"| `{model.__name__}` |"))
        unnamed = [name for name in model.model_fields if name != "kind" and f"`{name}`" not in row]
        assert row and not unnamed, f"docs/wire.md lacks {model.__name__} {unnamed}"
