"""The paper's SEGs, called groups here, from a core that is replicated or partitioned."""
