"""A pglib-uc day with Egret's tight formulation. It is spared finding prices."""

from egret.data.model_data import ModelData
from egret.models.unit_commitment import create_tight_unit_commitment_model
from pyomo.contrib.solver.solvers.highs import Highs


def clear_with_egret(path: str, gap: float, time_limit: float) -> tuple[float, float]:
    model = create_tight_unit_commitment_model(ModelData.read(path, file_type="pglib-uc"))
    found = Highs().solve(
        model, rel_gap=gap, time_limit=time_limit, threads=1, raise_exception_on_nonoptimal_result=False
    )
    return found.incumbent_objective, found.objective_bound
