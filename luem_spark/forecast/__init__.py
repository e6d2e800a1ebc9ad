"""Choosing seeds for the period after a log's end. docs/forecast.md has the method and how well it does.

The exact greedy list of the last period fits that period's chance, and picks people who are leaving. So this package
maximises the *expected* coverage, by sample average approximation, with a bonus for the ties that no sample can know.

    activity     how many friends each person has had lately, and how many of the latest ties were new
    candidates   the people who are worth a closer look
    futures      random graphs of the period to come, and the candidates' groups in each. Executors do this
    choice       all of that as one set system, which the usual solvers then cover

Nothing here depends on how the nodes are numbered, on the blocks or on the engine. So a backtest's forecast at some
cutoff is the list that `select --forecast` gives there, as long as both read the ids as integers or both as text.
"""
