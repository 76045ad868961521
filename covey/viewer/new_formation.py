"""The formation that the live page asks for by name: a shape, or a word to spell."""

from typing import Annotated

from pydantic import StringConstraints

from covey_core.reading.figures.shapes import SHAPES, middle
from covey_core.reading.load import resolve
from covey_core.runs.folder import RunFolder
from covey_core.runs.recording import Recording
from covey_core.scenario.limits import MAX_TEXT
from covey_core.scenario.model import FormationSpec
from covey_core.wire.messages import Message


class FormationRequest(Message):
    figure: Annotated[
        str, StringConstraints(strip_whitespace=True, min_length=1, max_length=MAX_TEXT)
    ]


def formation_for(request: FormationRequest, folder: RunFolder) -> FormationSpec:
    """A goal for each agent, centred where the run's goals are now. Raises InputError."""
    run = Recording.read(folder)
    goals = run.formations[-1].states(run.duration).position
    shape = request.figure.lower()
    layout = {"shape": shape} if shape in SHAPES else {"text": request.figure}
    tables = run.scenario.model_dump(include={"agents", "policy"}, exclude_none=True)
    return resolve(tables | {"formation": {**layout, "centre": middle(goals).tolist()}}).formation
