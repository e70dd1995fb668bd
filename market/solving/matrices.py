"""A Pyomo model compiled once to matrices, so that solving it again costs no Pyomo time."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from pyomo.core import ConcreteModel, Constraint, Var
from pyomo.repn.plugins.standard_form import BoundType, LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse

from market.arrays import Flags, Floats, Ints


@dataclass(eq=False)
class Matrices:
    """Minimise cost·x + offset, with lower ≤ x ≤ upper and row_lower ≤ rows·x ≤ row_upper."""

    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    integer: Flags
    rows: sparse.csr_array
    row_lower: Floats
    row_upper: Floats

    def add_rows(self, rows: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        self.rows = sparse.vstack([self.rows, rows], format="csr")
        self.row_lower, self.row_upper = np.append(self.row_lower, lower), np.append(self.row_upper, upper)

    def objective(self, x: Floats) -> float:
        return float(self.cost @ x) + self.offset


class Compiled:
    """The matrices, and where each of the model's variables and constraints lies in them."""

    def __init__(self, model: ConcreteModel) -> None:
        form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.EXTENDED_MIXED_STANDARD_FORM)
        variables = list(form.columns)
        self._column = {id(variable): j for j, variable in enumerate(variables)}
        # The compiler drops a variable that no row or cost uses. It still has bounds, and a value to read.
        for component in model.component_objects(Var):
            for variable in component.values():
                if id(variable) not in self._column:
                    self._column[id(variable)] = len(variables)
                    variables.append(variable)
        self._row = {id(row.constraint): i for i, row in enumerate(form.rows)}

        bounds = np.array([variable.bounds for variable in variables], dtype=float)
        rows, cost = sparse.csr_array(form.A), np.zeros(len(variables))
        rows.resize(len(form.rows), len(variables))
        cost[: len(form.columns)] = form.c.toarray()[0]
        kind, rhs = np.array([row.bound_type for row in form.rows]), np.array(form.rhs, dtype=float)
        self.matrices = Matrices(
            cost=cost,
            offset=float(form.c_offset[0]),
            lower=np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]),
            upper=np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]),
            integer=np.zeros(len(variables), dtype=bool),
            rows=rows,
            row_lower=np.where(kind == BoundType.LOWER, rhs, rhs - form.rhs_range),
            row_upper=np.where(kind == BoundType.LOWER, np.inf, rhs),
        )
        for component in model.component_objects(Var):
            if len(component) and next(iter(component.values())).is_integer():
                self.matrices.integer[self.columns(component)] = True

    def columns(self, variable: Var) -> Ints:
        """A variable's columns, flat and in the order of its index."""
        return np.fromiter(map(self._column.__getitem__, map(id, variable.values())), np.int64, len(variable))

    def all_columns(self, variables: Iterable[Var]) -> Ints:
        return np.concatenate([np.zeros(0, np.int64), *map(self.columns, variables)])

    def row(self, constraint: Constraint) -> int:
        return self._row[id(constraint)]
