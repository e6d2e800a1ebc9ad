"""All that depends on the kind of cluster, as objects that are chosen once for a session (the strategy pattern).

    choice.py        looks at the session, and picks one class from each of the files below
    deployment.py    where the executors are, and so who holds the core and what must be checked
    persistence.py   how partitions are persisted, read in later jobs, and restored after a loss
    transport.py     how large values move between the driver and tasks, and from task to task
    media.py         where the bytes of a scratch file go

Code outside this folder calls `jobs.strategy`, and never asks which kind of cluster it runs on.
"""
