"""The commands, and the sets of them that take the same options."""

# What each command does, in the order of `luem --help`.
PURPOSES = {
    "select": "pick the b seeds who engage the most people",
    "info": "count the graph, and its core for each k",
    "prepare": "parse a graph once, into a folder that later commands read",
    "group": "show one node's group",
    "score": "count what given seeds engage",
    "anv": "estimate every node's ball sizes with HyperANF",
    "compare": "run several algorithms over several k, r and b",
    "backtest": "replay a log, and count whom each way of choosing engages in the period after",
    "report": "make one HTML file from a result folder",
    "diff": "show the seeds and people gained and lost between two results",
    "generate": "write a synthetic social graph, or a log of events",
    "status": "print how a run ended, and exit as it did",
}

EVERY_COMMAND = tuple(PURPOSES)
WRITING = tuple(command for command in EVERY_COMMAND if command != "status")

# Each of these sets holds the one before it.
CHOOSING = ("select", "compare")  # These choose seeds.
COUNTING = (*CHOOSING, "score")  # These count the people whom seeds engage.
ON_GROUPS = (*COUNTING, "group")
ON_A_CORE = (*ON_GROUPS, "anv")
ON_A_GRAPH = (*ON_A_CORE, "info", "prepare", "backtest")
