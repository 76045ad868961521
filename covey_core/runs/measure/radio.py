"""What the link did to the swarm: the age of messages, wrong plans, and contested goals."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from covey_core.runs.measure.plans import PlanErrors
from covey_core.runs.summary import Quantiles, RadioFigures
from covey_core.scenario.limits import MAX_NUMBER
from covey_core.trajectory import Array
from covey_core.wire.messages import Deliveries
from covey_core.world.timeline import readable

# Errors are counted in bins, so that memory stays flat. The first holds all that is only rounding.
_LEAST_ERROR = 1e-6  # m
_BIN_RATIO = 1.01  # of each bin's top to its bottom, so quantiles are good to 1%
_BINS = 2 + int(np.log(MAX_NUMBER / _LEAST_ERROR) / np.log(_BIN_RATIO))


class RadioSeries(NamedTuple):
    """A value for each step. NaN where nothing was delivered, or no neighbour's plan was held."""

    times: Array  # s, at the start of the step
    mean_message_age: Array  # s, of the messages delivered in it
    max_message_age: Array
    mean_plan_error: Array  # m
    max_plan_error: Array
    contested_goals: Array  # how many had several live agents heading for them


class RadioTally:
    """Sums up the radio's measures. With `keep_series`, it also keeps them step by step."""

    def __init__(self, step: float, *, keep_series: bool) -> None:
        self._step = step
        self._ages: Counter[int] = Counter()  # messages, by their age in steps
        self._errors = np.zeros(_BINS)  # held plans, by the bin of their error
        self._worst_error = 0.0
        self._contested_steps = 0
        self._series: list[Array] | None = [] if keep_series else None

    def add(
        self, deliveries: Sequence[Deliveries], plans: PlanErrors, contested: Sequence[int]
    ) -> None:
        """Take in a batch of steps, with the number of goals contested in each."""
        for each in deliveries:
            for age, count in each.ages:
                self._ages[age] += count
        wrong = plans.errors >= _LEAST_ERROR
        self._errors[0] += plans.holders[~wrong].sum()
        if wrong.any():
            bins = 1 + np.log(plans.errors[wrong] / _LEAST_ERROR) / np.log(_BIN_RATIO)
            np.add.at(self._errors, bins.astype(np.intp), plans.holders[wrong])
            self._worst_error = max(self._worst_error, plans.errors.max())
        self._contested_steps += len(contested) - contested.count(0)
        if self._series is not None:
            ages = [self._mean_and_max_age(each) for each in deliveries]
            errors = _mean_and_max_errors(plans, len(deliveries))
            self._series.append(np.column_stack([ages, *errors, contested]))

    def figures(self) -> RadioFigures:
        ages = sorted(self._ages)
        message_age = _quantiles(
            np.array([readable(age * self._step) for age in ages]),
            np.array([self._ages[age] for age in ages], float),
        )
        middles = np.append(0.0, _LEAST_ERROR * _BIN_RATIO ** (np.arange(_BINS - 1) + 0.5))
        # The highest bin in use stands for the worst error itself, so that `max` is exact.
        middles[np.flatnonzero(self._errors)[-1:]] = self._worst_error
        return RadioFigures(
            message_age=message_age,
            plan_error=_quantiles(middles, self._errors),
            contested_time=readable(self._contested_steps * self._step),
        )

    def series(self) -> RadioSeries:
        """The measures of every step so far. Needs `keep_series`."""
        assert self._series is not None
        no_steps = np.empty((0, len(RadioSeries._fields) - 1))  # every field but `times`
        columns = np.vstack([no_steps, *self._series]).T
        return RadioSeries(self._step * np.arange(columns.shape[1]), *columns)

    def _mean_and_max_age(self, deliveries: Deliveries) -> tuple[float, float]:
        if not deliveries.ages:
            return np.nan, np.nan
        ages, counts = zip(*deliveries.ages, strict=True)
        return self._step * np.dot(ages, counts) / sum(counts), self._step * max(ages)


def _mean_and_max_errors(plans: PlanErrors, steps: int) -> tuple[Array, Array]:
    errors = np.where(plans.errors < _LEAST_ERROR, 0.0, plans.errors)
    worst = np.full(steps, np.nan)
    np.fmax.at(worst, plans.steps, errors)
    holders = np.bincount(plans.steps, plans.holders, steps)
    total = np.bincount(plans.steps, plans.holders * errors, steps)
    return total / np.where(holders, holders, np.nan), worst


def _quantiles(values: Array, counts: Array) -> Quantiles:
    """The quantiles of a sample that holds each of the increasing `values` `counts` times."""
    if not counts.any():
        return Quantiles()
    below = counts.cumsum()
    median, p95, most = values[below.searchsorted(np.array([0.5, 0.95, 1.0]) * below[-1])]
    return Quantiles(median=median, p95=p95, max=most)
