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
OBJECTIVE_STEP = 2.0**-16  # Scaled coefficients are multiples of this, which is well above the solver's tolerance.

# These are the statuses of SciPy's milp.
_OPTIMAL = 0
_OUT_OF_TIME = 1
_INFEASIBLE = 2


class Program:
    """Variables from 0 to 1, of which the first `binary` are 0 or 1, and rows of the form uses · x ≤ capacity."""

    def __init__(self, variables: int, binary: int) -> None:
        self._variables = variables
        self._whole = [True] * binary + [False] * (variables - binary)
        self._largest = [1] * variables
        self._rows: list[sparse.csr_matrix] = []
        self._capacities: list[int] = []

    def add_small_rows(self, uses: sparse.spmatrix, capacity: int | np.ndarray) -> None:
        """Rows whose coefficients are at most `BASE` in size, with a capacity for all or for each.

        Missing last columns are zeros.
        """
        self._rows.append(sparse.csr_matrix(uses, dtype=np.float64))
        self._capacities += np.broadcast_to(capacity, uses.shape[0]).tolist()

    def add_row(self, uses: np.ndarray, capacity: int) -> None:
        """A row of whole numbers from 0 up, of any size.

        Each digit's row says: these digits, plus the carry in, fit the capacity's digit plus BASE times the carry out.
        Adding the rows up by their place values gives the original row, and the carries of a true sum satisfy them.
        """
        if sum(uses.tolist()) <= capacity:
            return
        carry_in: dict[int, int] = {}
        while uses.max() > BASE:
            uses, digits = np.divmod(uses, BASE)
            capacity, capacity_digit = divmod(capacity, BASE)
            carry = self._add_carry()
            self._add_digit_row(digits, carry_in | {carry: -BASE}, capacity_digit)
            carry_in = {carry: 1}
        self._add_digit_row(uses, carry_in, capacity)

    def minimise(self, objective: np.ndarray, seconds: float) -> tuple[np.ndarray | None, float]:
        """The best values found for the variables, if any, and a lower bound on the minimum of objective · x.

        The coefficients must be whole numbers from 0 up, not all 0, and the minimum must be a whole number too.
        Coefficients above `BASE` are scaled and rounded down, so the bound stays true but may fall short of the
        minimum. It is infinite if the rows cannot be kept. The values keep to the rows only within the solver's
        tolerance.
        """
        unit = -(-int(objective.max()) // BASE)
        scaled = np.floor(objective / unit / OBJECTIVE_STEP) * OBJECTIVE_STEP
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
        # A margin of 0.5 far exceeds the solver's errors, and rounding up wins it back where nothing was scaled.
        return values, math.ceil((bound - 0.5) * unit)

    def _add_carry(self) -> int:
        """A new whole-number variable, as its column. Digits are below BASE, so a sum of n carries at most n."""
        self._whole.append(True)
        self._largest.append(self._variables)
        return len(self._whole) - 1

    def _add_digit_row(self, digits: np.ndarray, carries: dict[int, int], capacity: int) -> None:
        """`carries` has a coefficient for the column of each carry in this row."""
        row = np.zeros(len(self._whole), np.int64)
        row[: self._variables] = digits
        for column, coefficient in carries.items():
            row[column] = coefficient
        self.add_small_rows(sparse.csr_matrix(row), capacity)
