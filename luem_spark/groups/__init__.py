"""The paper's SEGs, called groups here: computing them, estimating what that costs, and caching them.

Selection sees only the `GroupSource` protocol in `source`. `replicated` implements it for a core that fits one
process, and `partitioned` for a core that stays in its blocks.
"""
