"""What the solves of one request share: the solver, the gap and the time limit."""

import time
from dataclasses import dataclass, replace

import numpy as np

from clearing_service.formulation.model import Model, build_model
from clearing_service.limits import PRICING_GRACE_S
from clearing_service.problem import Floats, Ints, Problem
from clearing_service.request.market import Market
from clearing_service.scuc.search import find_commitments
from clearing_service.solving import warm_start
from clearing_service.solving.backend import Backend
from clearing_service.solving.compiled_set import working_set
from clearing_service.solving.search import TOLERABLE_GAP, Optimum, optimise
from protos.v1.clearing_pb2 import WarmStart

LEAST_SEARCH_S = 0.001
LEAST_SCUC_STATUSES = 500
MOST_INCUMBENTS = 4
# Of a search's time: what is kept for the plain search, in case the one for large markets fails.
SPARE_SHARE = 0.1


@dataclass(frozen=True)
class Solved:
    market: Market
    model: Model
    problem: Problem
    optimum: Optimum

    @property
    def loss(self) -> float:
        """Minus the surplus, $. Unlike `optimum.point.cost`, it compares between models."""
        costs = self.model.program.costs.values()
        return self.optimum.point.cost + sum(float(cost.constant.sum()) for account in costs for cost in account)

    @property
    def gap_base(self) -> float:
        return max(abs(float(self.problem.gap_cost @ self.optimum.point.x) + self.problem.gap_constant), 1.0)

    def with_unproven(self, dollars: float) -> "Solved":
        dollars = max(dollars, 0.0)
        return replace(self, optimum=replace(self.optimum, unproven=dollars, gap=dollars / self.gap_base))


class Solver:
    def __init__(
        self, backend: Backend, starts: list[str], gap: float, time_limit_s: float, keeps_first_path: bool = False
    ) -> None:
        self._keeps_first_path = keeps_first_path
        self.gap, self._backend, self._starts = gap, backend, starts
        self._time_limit_s = self._unspent_s = time_limit_s
        self._deadline = time.monotonic() + time_limit_s

    @property
    def is_out_of_time(self) -> bool:
        return time.monotonic() > self._deadline

    def solve(self, market: Market, warm: WarmStart, watched: Ints | None = None, share: float = 1) -> Solved:
        """A search for a commitment takes `share` of the time that earlier ones were not given.

        Shares, unlike the clock, come out the same on every run.
        """
        model = build_model(market, watched)
        problem, seconds = model.program.finish(self._keeps_first_path), self._time_limit_s
        if problem.matrices.is_integer.any():
            seconds = max(self._unspent_s * share, LEAST_SEARCH_S)
            self._unspent_s -= seconds
        if not self._suits_scuc_search(market, problem):
            return self._optimise(market, model, problem, warm, seconds)

        spare_s = seconds * SPARE_SHARE
        found = find_commitments(problem, self._backend, self.gap, seconds - spare_s, market.proves_gap)
        if not found:
            return self._optimise(market, model, problem, warm, spare_s)
        best = self._dispatch(market, model, problem, WarmStart(), found[0].unfold())
        for earlier in found[1:MOST_INCUMBENTS]:
            if earlier.cost < best.optimum.point.cost - self.gap * best.gap_base:
                other = self._dispatch(market, model, problem, WarmStart(), earlier.unfold())
                best = min(best, other, key=lambda solved: solved.optimum.point.cost)
        best = best.with_unproven(best.optimum.point.cost - found[0].bound)
        is_as_foreseen = best.optimum.point.cost - found[0].cost <= TOLERABLE_GAP / 2 * best.gap_base
        if best.optimum.gap <= max(self.gap, TOLERABLE_GAP) or is_as_foreseen or self.is_out_of_time:
            return best
        # What that search leaves out, such as batteries' either-or, matters here.
        plain = self._optimise(market, model, problem, warm, spare_s)
        bound = max(found[0].bound, plain.optimum.point.cost - plain.optimum.unproven)
        best = min(best, plain, key=lambda solved: solved.optimum.point.cost)
        return best.with_unproven(best.optimum.point.cost - bound)

    def dispatch(self, market: Market, warm: WarmStart, watched: Ints, statuses: Floats) -> Solved:
        """With the integer variables held at `statuses`."""
        model = build_model(market, watched)
        return self._dispatch(market, model, model.program.finish(self._keeps_first_path), warm, statuses)

    def _suits_scuc_search(self, market: Market, problem: Problem) -> bool:
        is_large = (
            problem.matrices.is_integer.sum() >= LEAST_SCUC_STATUSES and not market.generators.may_be_started.any()
        )
        return bool(is_large and market.requirements) and self._backend.warm_starts and not self._keeps_first_path

    def _dispatch(self, market: Market, model: Model, problem: Problem, warm: WarmStart, statuses: Floats) -> Solved:
        whole = problem.matrices
        lower, upper = whole.lower.copy(), whole.upper.copy()
        lower[whole.is_integer] = upper[whole.is_integer] = np.round(statuses)
        fixed = replace(whole, lower=lower, upper=upper, is_integer=np.zeros_like(whole.is_integer))
        solved = self._optimise(market, model, replace(problem, matrices=fixed), warm, self._time_limit_s)
        return replace(solved, problem=problem)

    def relax(self, market: Market, warm: WarmStart, watched: Ints | None) -> Solved:
        """With units free to be partly on."""
        model = build_model(market, watched)
        problem = model.program.finish(self._keeps_first_path)
        working = working_set(problem, self._backend, warm_start.unpack(problem, warm, self._starts))
        point = working.solve(problem.matrices.lower, problem.matrices.upper, self._deadline + PRICING_GRACE_S)
        return Solved(market, model, problem, Optimum(point, 0.0, 0.0, working.warm()))

    def warm_after(self, solved: Solved) -> WarmStart:
        return warm_start.pack(solved.problem, solved.optimum.warm, self._starts)

    def _optimise(self, market: Market, model: Model, problem: Problem, warm: WarmStart, seconds: float) -> Solved:
        basis = warm_start.unpack(problem, warm, self._starts)
        return Solved(market, model, problem, optimise(problem, self._backend, basis, self.gap, seconds))
