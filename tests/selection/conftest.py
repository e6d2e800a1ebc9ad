import pytest
from scipy import optimize

from luem_spark.selection.solvers import highs


@pytest.fixture
def in_this_process(monkeypatch):
    """The same solver, without the half second that a process takes to start."""
    monkeypatch.setattr(highs, "milp", optimize.milp)
