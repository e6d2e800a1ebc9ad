"""The Spark engine: everything that touches Spark. Start here.

Spark is used as a scheduler of Python tasks. A graph is a few large blocks of NumPy arrays, and not a DataFrame with a
row for each edge. Each block is persisted as a file on the host that made it, and later tasks map that file into
memory. The driver keeps a few numbers for each node, and chooses the seeds.

What is sent to executors in one round, and what comes back
-----------------------------------------------------------
Whenever the driver needs work done on the graph, it runs one Spark job, which `rounds.py` calls a round. Picking a seed
may take several such rounds or, if the driver's bounds settle it, none. The job's closure carries three things:

1. the task, which is the name of a Python function;
2. the pieces of work: the numbers of persisted partitions or, on a replicated core, batches such as lists of seeds;
3. the values that all pieces share, such as the weight of each person who is not yet engaged (`broadcast.py`).

It carries no edges, because the hosts already have those in files. What comes back is the task's return value for each
piece, such as the gains of a batch of seeds, and from each task a short report of where its scratch folder is.

What goes from executor to executor
-----------------------------------
A copy of the core, and a table with a row for each node such as HyperANF's registers, are files that every host has.
Tasks write the parts that they make, and one shuffle then brings each host all the others (`copies.py`).

What happens when an executor is lost
-------------------------------------
The run goes on, and gives the same answer later. Spark runs the lost tasks again elsewhere. A task whose host lacks a
file passes over that piece, so the driver sees that an answer is missing, and asks again in a way that restores it:

- A persisted partition is read through Spark's cache, which Spark recomputes from its lineage, back to the input if
  need be (`strategy/persistence.py`). The result must have the checksum of the original. If it has not, the input has
  changed, and the run stops with InputChanged (`partitions.py`).
- A host that lacks its copy of a file gets it from the others (`copies.py`). If no host has some rows of a table, the
  steps that led to them start again (`graph/node_table.py`).

The seeds chosen so far and all bounds are on the driver, so no progress is lost.
After five rounds in a row without any answer, the run stops with Unavailable (`rounds.py`).

The files, from the top down
----------------------------
    engine/           the `Engine` protocols: reading inputs, placing the core, writing outputs
    shards.py         a collection of blocks on a DataFrame, with `shuffle.py` and `partitions.py`
    replicas.py       a whole copy of the core on each host, with `core_file.py`
    host_table.py     a table with a row for each node, on each host
    copies.py         putting a file on every host, with `host_file.py` for the tasks and `anchors.py` to place them
    rounds.py         asking until every piece of work has an answer
    jobs.py           one Spark job, with `task_io.py` for its tasks' side
    failures.py       a failed job as one message; `versions.py` and `exclusion.py` deal with a host that cannot work
    strategy/         what depends on the kind of cluster, chosen once for a session
    compiled.py       sending compiled kernels to executors that lack them
    store.py          the executors' scratch files
    packets.py        Python objects as bytes, in files and in rows
    session.py        finding or starting the session, with `warm_up.py` for its JVMs' options
    links.py          what differs between a classic session and Spark Connect; `connect/` has the second kind
"""
