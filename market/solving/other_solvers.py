"""Any other solver that Pyomo drives. Each solve writes the matrices out afresh, so it is slower."""

import logging
import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.core.expr import LinearExpression

from market.arrays import Floats
from market.errors import InputError, SolverError, listing
from market.solving.control import Control
from market.solving.matrices import Matrices
from market.solving.solver import MilpTask, Solution

# Each solver's names for its relative gap and its time limit.
_OPTIONS = {
    "appsi_highs": ("mip_rel_gap", "time_limit"),
    "cbc": ("ratioGap", "seconds"),
    "cplex": ("mip_tolerances_mipgap", "timelimit"),
    "cplex_direct": ("mip_tolerances_mipgap", "timelimit"),
    "glpk": ("mipgap", "tmlim"),
    "gurobi": ("MIPGap", "TimeLimit"),
    "gurobi_direct": ("MIPGap", "TimeLimit"),
    "xpress": ("miprelstop", "timelimit"),
}
_End = pyo.TerminationCondition


def check_solver(name: str) -> None:
    if name not in _OPTIONS:
        raise InputError(f'The solver "{name}" is not known. Choose from {listing(["highs", *_OPTIONS], 20)}.')
    with LoggingIntercept(module="pyomo", level=logging.WARNING):
        if not pyo.SolverFactory(name).available(exception_flag=False):
            raise InputError(f'The solver "{name}" is not installed. Install it, or use the default, "highs".')


class PyomoSolver:
    def __init__(self, matrices: Matrices, control: Control) -> None:
        self._matrices, self._control, self._name = matrices, control, control.options.solver

    def solve_lp(self, lower: Floats, upper: Floats, cost: Floats, *, stoppable: bool) -> Solution:
        model = self._write(lower, upper, cost)
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        results = self._solve(model, self._control.seconds_left if stoppable else math.inf, {})
        if results.solver.termination_condition != _End.optimal:
            return self._failure(results)
        x = _read(model, results, lower, upper)
        duals = np.zeros(len(self._matrices.row_lower))
        duals[list(model.rows)] = [model.dual.get(row, 0.0) for row in model.rows.values()]
        return Solution("optimal", x, float(cost @ x) + self._matrices.offset, duals)

    def solve_milp(self, task: MilpTask) -> Solution:
        matrices = self._matrices
        model = self._write(task.lower, task.upper, matrices.cost)
        for j in np.flatnonzero(matrices.integer).tolist():
            model.x[j].domain = pyo.Integers
        results = self._solve(model, task.seconds, {_OPTIONS[self._name][0]: task.gap})
        ending = results.solver.termination_condition
        if ending not in (_End.optimal, _End.feasible, _End.maxTimeLimit) or not len(results.solution):
            return self._failure(results)
        x = _read(model, results, task.lower, task.upper)
        if ending != _End.optimal:
            return Solution("stopped", x)
        # Not every solver reports its bound faithfully, but each stops only within the gap that it was given.
        cost = matrices.objective(x)
        return Solution("optimal", x, cost - task.gap * abs(cost))

    def _write(self, lower: Floats, upper: Floats, cost: Floats) -> pyo.ConcreteModel:
        matrices, model = self._matrices, pyo.ConcreteModel()
        model.x = pyo.Var(range(len(cost)), bounds=lambda _, j: (float(lower[j]), float(upper[j])))
        x, rows = list(model.x.values()), matrices.rows

        def row(_: pyo.ConcreteModel, i: int) -> Any:
            span = slice(*rows.indptr[i : i + 2])
            terms = [a * x[j] for a, j in zip(rows.data[span].tolist(), rows.indices[span].tolist(), strict=True)]
            low, high = float(matrices.row_lower[i]), float(matrices.row_upper[i])
            return LinearExpression(terms) == low if low == high else (low, LinearExpression(terms), high)

        model.rows = pyo.Constraint(range(rows.shape[0]), rule=row)
        terms = [price * variable for price, variable in zip(cost.tolist(), x, strict=True) if price]
        model.cost = pyo.Objective(expr=LinearExpression([matrices.offset, *terms]))
        return model

    def _solve(self, model: pyo.ConcreteModel, seconds: float, options: dict[str, float]) -> Any:
        if math.isfinite(seconds):
            options = {**options, _OPTIONS[self._name][1]: max(1, math.ceil(seconds))}
        with LoggingIntercept(module="pyomo", level=logging.WARNING):
            return pyo.SolverFactory(self._name).solve(model, options=options, load_solutions=False)

    def _failure(self, results: Any) -> Solution:
        ending = results.solver.termination_condition
        # GLPK says "other" when its presolve finds no feasible point.
        if ending in (_End.infeasible, _End.infeasibleOrUnbounded) or (self._name, ending) == ("glpk", _End.other):
            return Solution("infeasible")
        if self._control.stopped or ending in (_End.maxTimeLimit, _End.intermediateNonInteger):
            return Solution("stopped")
        raise SolverError(f'The solver {self._name} ended with "{ending}". Try the default, "highs".')


def _read(model: pyo.ConcreteModel, results: Any, lower: Floats, upper: Floats) -> Floats:
    with LoggingIntercept(module="pyomo", level=logging.WARNING):
        model.solutions.load_from(results)
    return np.clip([variable.value or 0.0 for variable in model.x.values()], lower, upper)
