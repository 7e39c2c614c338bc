"""The stable phases for a bulk composition, at each point from the one before."""

import math

from xthermo.kernels.jit import Flags, Floats, Integers, Record, kernel, subroutine
from xthermo.kernels.minimiser.energy import evaluate, move_to
from xthermo.kernels.minimiser.newton import CONVERGED, descend
from xthermo.kernels.minimiser.report import write_amounts, write_correction
from xthermo.kernels.minimiser.simplex import start_cold
from xthermo.kernels.minimiser.stability import STABLE, settle
from xthermo.kernels.minimiser.tableau import absorb, build, measure_residual, reach, shift
from xthermo.kernels.state import NOT_CONVERGED, OK

_DRIFT = 4e-15  # of a component: the rounding in a sum over the phases
_BALANCED = 2e-11  # of a component: the most that a result may miss
_APPROACHES = 6  # to a new bulk, before it is quicker to start afresh


@subroutine
def _hold_bulk(problem: Record, phases: Record, system: Record) -> float:
    """Bring a system that has a tableau to the problem's bulk. Return G, or NaN if it cannot get there."""
    total = evaluate(problem, phases, system)
    for _ in range(_APPROACHES):
        if measure_residual(problem, phases, system) < 4 * _DRIFT:
            return total
        if absorb(problem, phases, system, _DRIFT):
            return evaluate(problem, phases, system)
        shift(phases, system, 0.9 * reach(problem, system, _DRIFT))
        outcome, total = descend(problem, phases, system, evaluate(problem, phases, system), math.inf)
        if outcome != CONVERGED:
            break
    return math.nan


@subroutine
def _solve(problem: Record, phases: Record, system: Record, trial: Record) -> bool:
    total = _hold_bulk(problem, phases, system)
    return not math.isnan(total) and settle(problem, phases, system, trial, total, True)[0] == STABLE


@kernel
def equilibrate(
    problem: Record,
    phases: Record,
    systems: Record,
    table: Floats,
    P: Floats,
    T: Floats,
    points: Integers,
    bulk: Floats,
    impossible: int,
    amounts: Floats,
    correction: Floats,
    potentials: Floats,
    status: Flags,
) -> None:
    """Solve some points. One whose bulk the phases cannot make gets the status `impossible`."""
    system, trial = systems[0], systems[1]
    trial.lone, warm = 1, False
    for point in points:
        move_to(problem, phases, table, P, T, point)
        for c in range(problem.conserved):
            problem.bulk[c] = problem.scale[c] = bulk[c, point]
        code = OK
        if not (warm and _solve(problem, phases, system, trial)):
            if not start_cold(problem, phases, system, trial):
                code = impossible
            elif math.isnan(build(problem, phases, system)) or not _solve(problem, phases, system, trial):
                code = NOT_CONVERGED
        if code == OK and measure_residual(problem, phases, system) > _BALANCED:
            code = NOT_CONVERGED
        warm = code == OK
        if warm and write_amounts(problem, phases, system, amounts, amounts[:0], point):
            write_correction(problem, phases, system, correction, point)
            for c in range(problem.components):
                potentials[c, point] = problem.RT * problem.potential[c]
        else:
            status[point] = NOT_CONVERGED if warm else code
