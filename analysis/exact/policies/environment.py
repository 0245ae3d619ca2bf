"""Sets in a switching environment, as one continuous-time chain over levels and sets' phases."""

import math
from collections.abc import Callable, Iterable
from functools import cache, partial, reduce

import numpy as np
from scipy import linalg, sparse

from fleetmc.analysis.exact.chains import gth
from fleetmc.analysis.exact.long_run import Exact, long_run
from fleetmc.analysis.exact.policies._cycles import Cycle, from_cycles
from fleetmc.analysis.exact.policies._phases import Phases, phases
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.laws import Exponential
from fleetmc.sim.models.environment import JUST_FAILED, Environment, state_name
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.unfold import NotRegenerativeError

_SIZES = (12, 16, 22, 28, 32, 48, 64, 90, 128, 180)
_MOST_PHASES = 2200
_SETTLED = 3e-5
"""The relative change from one size to the next at which ageing counts as resolved."""


def solve(scenario: Scenario) -> Exact:
    model = scenario.model
    assert isinstance(model, Environment)
    laws = [law for each in model.set for law in (each.life, each.repair)]
    sizes = (1,) if all(isinstance(law, Exponential) for law in laws) else _SIZES
    chain_of = cache(partial(_Chain, model))
    try:
        chain, figures = _resolved(map(chain_of, sizes), _Chain.key_figures)
    except NotRegenerativeError:
        return long_run(scenario.process)
    exact, _ = from_cycles(scenario, partial(_cycle, chain, set(scenario.process.names)))
    exact.measures["mean_time_to_first_failure"] = float(figures[0])
    exact.measures["mean_restoration_time"] = chain.restoration_time()
    if mission := model.mission:
        try:
            _, lasts = _resolved(map(chain_of, sizes), lambda chain: chain.reliability(mission))
        except NotRegenerativeError as reason:
            lasts = np.array(math.nan)
            exact.notes.append(f"There is no exact mission reliability: {reason}.")
        exact.measures["mission_reliability"] = float(lasts)
    return exact


def _resolved(
    chains: Iterable["_Chain"], figures_of: Callable[["_Chain"], Floats]
) -> tuple["_Chain", Floats]:
    """The first of these ever finer chains whose figures have settled, and those figures."""
    before = np.array(math.nan)
    for chain in chains:
        figures = figures_of(chain)
        if not chain.ages or np.allclose(figures, before, rtol=_SETTLED, atol=1e-12):
            return chain, figures
        before = figures
    raise NotRegenerativeError("its ages cannot be resolved")


def _ring(stages: list[Phases], factors: list[float]) -> Floats:
    """The generator of one set, which goes through its life and its repair stages in turn."""
    pairs = list(zip(stages, factors, strict=True))
    matrix = linalg.block_diag(
        *(part.ageing - factor * np.diag(part.hazard) for part, factor in pairs)
    )
    edges = np.cumsum([0, *(stage.start.size for stage in stages)])
    for place, (part, factor) in enumerate(pairs):
        after = (place + 1) % len(stages)
        rows, columns = (slice(edges[k], edges[k + 1]) for k in (place, after))
        matrix[rows, columns] += factor * np.outer(part.hazard, stages[after].start)
    return matrix


class _Chain:
    def __init__(self, model: Environment, size: int) -> None:
        hazards, speeds = zip(
            *((level.hazard, level.repair_speed) for level in model.level), strict=True
        )
        sets = [
            [
                phases(each.life, size, min(hazards)),
                *[phases(each.stage, size, min(speeds))] * each.stages,
            ]
            for each in model.set
        ]
        stage_of = [np.repeat(np.arange(len(part)), [p.start.size for p in part]) for part in sets]
        if len(hazards) * math.prod(stage.size for stage in stage_of) > _MOST_PHASES:
            raise NotRegenerativeError(f"it would take over {_MOST_PHASES:,} equations")
        within = [
            reduce(
                lambda first, then: sparse.kronsum(then, first),
                [
                    sparse.csr_array(_ring(part, [hazard] + [speed] * (len(part) - 1)))
                    for part in sets
                ],
            )
            for hazard, speed in zip(hazards, speeds, strict=True)
        ]
        levels = np.zeros((len(hazards), len(hazards)))
        for place, rates in enumerate(model.switching):
            levels[place, [*rates, place]] = *rates.values(), -sum(rates.values())
        switching = sparse.kron(levels, sparse.eye_array(within[0].shape[0]))
        self.generator = sparse.csr_array(sparse.block_diag(within) + switching)
        self.ages = size > 1

        starts = [np.pad(part[0].start, (0, sum(p.start.size for p in part[1:]))) for part in sets]
        self.start = reduce(np.kron, starts, np.eye(len(hazards))[0])
        self.situations = list(model.situations())
        members = [sparse.csr_array(np.eye(stage.max() + 1)[stage]) for stage in stage_of]
        self.groups = sparse.csr_array(reduce(sparse.kron, members, sparse.eye_array(len(hazards))))
        """Phase × situation."""
        self.up = self.groups @ np.array([0 in stages for _, stages in self.situations], float) > 0
        self.stationary = self._balance(self.generator.toarray())

    def _balance(self, matrix: Floats) -> Floats:
        if not self.ages and len(matrix) <= 400:
            return gth(matrix)
        matrix[:, 0] = 1.0
        return np.linalg.solve(matrix.T, np.eye(1, len(matrix))[0])

    def occupancy(self, rate: float) -> Floats:
        """The long-run share of each phase or, at a discount rate, a new unit's time in it."""
        if not rate:
            return self.stationary
        return np.linalg.solve(rate * np.eye(self.up.size) - self.generator.toarray().T, self.start)

    def _failures(self, weights: Floats) -> float:
        return float(weights[self.up] @ self.generator[self.up][:, ~self.up].sum(axis=1))

    def restoration_time(self) -> float:
        return float(self.stationary[~self.up].sum()) / self._failures(self.stationary)

    def key_figures(self) -> Floats:
        """The mean time to the first failure, and then the share of each situation."""
        return np.append(self._time_to_first_failure(), self.groups.T @ self.stationary)

    def _time_to_first_failure(self) -> float:
        """As the mean cycle of a unit made new at each failure, which keeps rare failures exact."""
        rows, weights = self.generator[self.up], np.zeros(self.up.size)
        renewing = np.outer(rows[:, ~self.up].sum(axis=1), self.start[self.up])
        weights[self.up] = self._balance(rows[:, self.up].toarray() + renewing)
        return 1 / self._failures(weights)

    def reliability(self, mission: float) -> Floats:
        running = self.generator[self.up][:, self.up].toarray()
        lasts = linalg.expm(mission * running).sum(axis=1)
        return np.clip(self.start[self.up] @ lasts, 0, 1)


def _cycle(chain: _Chain, reached: set[str], rate: float) -> Cycle:
    weights, groups = chain.occupancy(rate), chain.groups
    names = [state_name(*situation) for situation in chain.situations]
    working = [stages.count(0) for _, stages in chain.situations]
    flows = sparse.coo_array(groups.T @ sparse.diags_array(weights) @ chain.generator @ groups)
    visits = dict.fromkeys([*names, *(name + JUST_FAILED for name in names)], 0.0)
    visits[names[0]] = float(rate > 0)
    for source, target, flow in zip(flows.row, flows.col, flows.data, strict=True):
        if source != target:
            failure = working[target] < working[source]
            visits[names[target] + JUST_FAILED * failure] += max(flow, 0.0)
    # A state and its twin after a failure differ only in what an entry counts as.
    twins = (name if name in reached else name + JUST_FAILED for name in names)
    return Cycle(visits, dict(zip(twins, (groups.T @ weights).clip(0).tolist(), strict=True)))
