"""Choosing seeds, on the driver: maximum coverage by the greedy algorithm, with a proven bound on the optimum.

Start at `problem`, which says what is asked, and at `run`, which answers it. `lazy` has the one loop that decides whose
gain must be found, `gains/` the ways to bound a gain, `solvers/` the algorithms, and `bounds/` the proofs.

"The paper" is Kim, Kim, Jeong and Lim, "LUEM: Local User Engagement Maximization in Networks". Its three algorithms are
BA (the Basic Algorithm), ERA (the Effective r-neighbours Algorithm) and FCA (the Fast Circle Algorithm). In this
package a *round* always picks one seed, and may take any number of Spark jobs or none.
"""
