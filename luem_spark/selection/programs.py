"""Mixed integer programs whose rows hold exactly, however large their whole numbers are.

HiGHS works in floating point, with tolerances of about a millionth. It cannot tell a cost of 20,000,001 from one of
20,000,002, and may then prove a false optimum. So it is given no coefficient above `BASE`: a row of larger numbers
is written as long addition, with a row for each digit and a whole-number carry from each to the next.
"""

import math

import numpy as np
from scipy import optimize, sparse

from . import highs

BASE = 2**14
FINEST_COST = 2.0**-16  # in the objective, beside a largest cost of BASE
_OPTIMAL, _OUT_OF_TIME, _INFEASIBLE = 0, 1, 2  # statuses of SciPy's milp


class Program:
    """Variables from 0 to 1, of which the first `binary` are 0 or 1, and rows of the form uses · x ≤ capacity."""

    def __init__(self, variables: int, binary: int) -> None:
        self._variables = variables
        self._whole = [True] * binary + [False] * (variables - binary)  # Carries are appended here and to `_largest`.
        self._largest = [1] * variables
        self._rows: list[sparse.csr_matrix] = []
        self._capacities: list[int] = []

    def add_small_rows(self, uses: sparse.spmatrix, capacity: int) -> None:
        """Rows whose coefficients are at most `BASE` in size, all with one capacity."""
        self._rows.append(sparse.csr_matrix(uses, dtype=np.float64))
        self._capacities += [capacity] * uses.shape[0]

    def add_row(self, uses: np.ndarray, capacity: int) -> None:
        """A row of whole numbers from 0 up, of any size.

        Each digit's row says: these digits, plus the carry in, fit the capacity's digit plus BASE times the carry out.
        Adding the rows up by their place values gives the original row, and the carries of a true sum satisfy them.
        """
        if sum(uses.tolist()) <= capacity:
            return
        row = np.zeros(len(self._whole), np.int64)
        carried_in: list[int] = []
        while uses.max() > BASE:
            uses, digits = np.divmod(uses, BASE)
            capacity, capacity_digit = divmod(capacity, BASE)
            row[: self._variables] = digits
            self.add_small_rows(sparse.csr_matrix(np.append(row, [*carried_in, -BASE])), capacity_digit)
            self._whole.append(True)
            self._largest.append(self._variables)
            carried_in = [*[0] * len(carried_in), 1]
        row[: self._variables] = uses
        self.add_small_rows(sparse.csr_matrix(np.append(row, carried_in)), capacity)

    def minimise(self, costs: np.ndarray, seconds: float) -> tuple[np.ndarray | None, float]:
        """The best values found for the variables, if any, and a lower bound on the cost of all that keep to the rows.

        The costs are whole numbers, and the least cost must be one too. Costs above `BASE` are scaled and rounded down,
        so the bound stays true but may fall short of the least cost. It is infinite if the rows cannot be kept.
        The values keep to the rows only within the solver's tolerance.
        """
        unit = -(-int(costs.max()) // BASE)
        scaled = np.floor(costs / unit / FINEST_COST) * FINEST_COST
        width = len(self._whole)
        for rows in self._rows:
            rows.resize(rows.shape[0], width)
        solution = highs.milp(
            c=np.pad(scaled, (0, width - self._variables)),
            constraints=optimize.LinearConstraint(sparse.vstack(self._rows), ub=self._capacities),
            integrality=self._whole,
            bounds=optimize.Bounds(0, self._largest),
            options={"time_limit": max(seconds, 0.01), "mip_rel_gap": 0},
        )
        if solution.status == _INFEASIBLE:
            return None, math.inf
        if solution.status not in (_OPTIMAL, _OUT_OF_TIME):
            raise highs.SolverFailed(solution.message)
        values = None if solution.x is None else solution.x[: self._variables]
        bound = solution.get("mip_dual_bound")
        if bound is None or not math.isfinite(bound):
            return values, 0
        return values, math.ceil((bound - 0.5) * unit)  # Half a unit is room for the solver's rounding errors.
