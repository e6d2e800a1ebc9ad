"""Upper bounds on what any allowed list engages. Every number that is returned as a bound here is proven.

A result's `upper_bound` is the least of them: the `online` bound always, the `lagrangian` bound where the online one
is loose, and `branching` under --refine. Each rests on upper bounds of gains, never on estimates. So a search that is
cut short gives a weaker bound, and never a wrong one.

Two more may be less still. The bound for looser constraints holds for tighter ones too. And `solvers.exact` has a bound
from an outside solver, whose floating point `solvers.programs` keeps from doing harm.
"""
