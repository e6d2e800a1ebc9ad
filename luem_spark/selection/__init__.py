"""Choosing seeds, on the driver: maximum coverage by the greedy algorithm, with a proven bound on the optimum.

Start at `problem`, which says what is asked, and at `run`, which answers it. `lazy` has the one loop that decides whose
gain must be found, `gains/` the ways to bound a gain, `solvers/` the algorithms, and `bounds/` the proofs.
"""
