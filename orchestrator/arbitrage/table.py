"""The value of every pair of charge and discharge steps, and the best cycle among them.

Steps count from 0. In every matrix the row is the charge step and the column the discharge step.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from orchestrator.errors import UserError

Floats = NDArray[np.float64]

# The tables grow with the square of this. It is ten days of 5-minute prices.
MAX_STEPS = 3000
# Cycles this close, as a share of the table's largest value, are tied.
TIE_SHARE = 1e-10


@dataclass(frozen=True)
class Cycle:
    # The window's first and last steps.
    start: int
    stop: int
    starts_full: bool
    value: float
    # Where each block starts; None if the device stays idle.
    charge: int | None
    discharge: int | None


@dataclass(frozen=True)
class Dispatch:
    cycles: tuple[Cycle, ...]
    charge_steps: int
    full_at: int | None
    prices: Floats
    efficiency: Floats
    strike: Floats

    @property
    def value(self) -> float:
        return math.fsum(cycle.value for cycle in self.cycles)

    @property
    def profits(self) -> Floats:
        """The paper's equation 1."""
        return self.efficiency * self.prices - self.prices[:, None]

    @property
    def values(self) -> Floats:
        """The paper's equation 2."""
        return self.profits - self.strike


def solve(
    prices: ArrayLike,
    efficiency: ArrayLike = 0.9,
    strike: ArrayLike = 0.0,
    *,
    charge_steps: int = 1,
    starts_full: bool = False,
    full_at: int | None = None,
    cycles: int = 1,
    as_published: bool = False,
) -> Dispatch:
    """The best cycle, or with `cycles=2` the best in each half. `full_at` is the paper's tFull.

    `as_published` keeps the paper's habits: the last step of a window is never used, the second
    half starts full, both blocks end by `full_at`, and the device never stays idle.
    """
    prices = np.asarray(prices, float)
    if prices.ndim != 1 or not 2 <= len(prices) <= MAX_STEPS or not np.isfinite(prices).all():
        raise UserError(f"prices: give from 2 to {MAX_STEPS:,} finite numbers in one series, not {prices.size:,}.")
    steps = len(prices)
    efficiency, strike = _matrix(efficiency, "efficiency", steps), _matrix(strike, "strike", steps)
    if efficiency.min() < 0 or efficiency.max() > 1:
        raise UserError("efficiency: give fractions from 0 to 1, such as 0.9 for 90%.")
    if cycles not in (1, 2):
        raise UserError(f"cycles: give 1 or 2, not {cycles}.")
    if charge_steps < 1 or (full_at or 0) < 0:
        raise UserError("charge steps and tFull: give at least 1 charge step, and a tFull of 0 or more.")
    values = Dispatch((), charge_steps, full_at, prices, efficiency, strike).values
    windows = [(0, steps - 1)] if cycles == 1 else [(0, steps // 2 - 1), (steps // 2, steps - 1)]
    # A whole cycle leaves the device as it found it.
    found = (
        _best_cycle(
            values, start, stop, starts_full or (as_published and start > 0), charge_steps, full_at, as_published
        )
        for start, stop in windows
    )
    return Dispatch(tuple(found), charge_steps, full_at, prices, efficiency, strike)


def paper_efficiency(steps: int) -> Floats:
    """The paper's figure 3: the longer a charge is held, the less comes back."""
    charge, discharge = np.ogrid[:steps, :steps]
    return np.maximum(0.9 - np.where(discharge >= charge, discharge - charge, discharge) / 1440, 0)


def paper_strike(steps: int) -> Floats:
    """The paper's figure 5: a fee for charging in the morning and evening peaks of a 288-step day."""
    strike = np.zeros((steps, steps))
    strike[71:96], strike[203:228] = 10, 20
    return strike


def _matrix(given: ArrayLike, name: str, steps: int) -> Floats:
    matrix = np.asarray(given, float)
    if matrix.shape not in ((), (steps, steps)) or not np.isfinite(matrix).all():
        raise UserError(f"{name}: give one finite number, or {steps} by {steps} of them to match the prices.")
    return np.broadcast_to(matrix, (steps, steps))


def _best_cycle(
    values: Floats, start: int, stop: int, is_full: bool, length: int, full_at: int | None, as_published: bool
) -> Cycle:
    due = full_at if full_at is not None and start <= full_at <= stop else None
    end = (stop if due is None else due) if as_published else stop + 1
    if end - start < 2 * length:
        raise UserError(
            f"charge steps: a cycle takes {2 * length} steps, but only {end - start} can be used from step {start}; "
            "give fewer charge steps, or more room."
        )
    sums = _block_sums(values[start:end, start:end], length)
    charge, discharge = np.ogrid[start : end - length + 1, start : end - length + 1]
    allowed = discharge + length <= charge if is_full else charge + length <= discharge
    if due is not None and not as_published:
        charged, still_held = charge + length <= due, discharge >= due
        allowed &= charged | still_held if is_full else charged & still_held
    may_idle = not as_published and (is_full or due is None)
    if not allowed.any() and not may_idle:
        raise UserError(
            f"tFull: an empty device cannot be full at step {due} and finish its cycle within steps {start} to {stop}; "
            f"choose from {start + length} to {end - length}."
        )
    sums[~allowed] = -np.inf
    tie = TIE_SHARE * abs(values).max()
    if may_idle and sums.max() < -tie:
        return Cycle(start, stop, is_full, 0.0, None, None)
    row, column = (start + place for place in divmod(int(np.argmax(sums >= sums.max() - tie)), len(sums)))
    value = math.fsum(values[row + step, column + step] for step in range(length))
    return Cycle(start, stop, is_full, value, row, column)


def _block_sums(values: Floats, length: int) -> Floats:
    """The sum of `length` values down the diagonal from each cell."""
    running = np.zeros((len(values) + 1, len(values) + 1))
    for row, line in enumerate(values):
        running[row + 1, 1:] = running[row, :-1] + line
    return running[length:, length:] - running[:-length, :-length]
