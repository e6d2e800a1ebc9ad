"""What the report says about a list beyond its record: why each seed is on it, and how it compares with most friends.

It is worked out when a result is saved, since a report is made from the folder alone.
"""

import numpy as np

from ..groups.costs import SECOND
from ..groups.picked import PickedGroups
from ..groups.seg import Rule
from ..records import FORMAT, MostFriends, Reasons, SeedReasons
from ..selection.backups import holders
from ..selection.ranking import best_positions
from .answer import Answer
from .stages import Stages

NAMED_SEGMENTS = 3  # A seed's reasons name so many of the segments that its group reaches.
MOST_FRIENDS_WORK = 60 * SECOND  # The comparison is left out if its groups are estimated to take longer.


def reasons_of(answer: Answer, stages: Stages, has_edges: bool) -> Reasons:
    """Return the reasons for an answer's seeds. The comparison needs further groups, and so the graph's edges."""
    most_friends = _most_friends(answer, stages) if has_edges and answer.picks else None
    return {"format": FORMAT, "seeds": _seed_reasons(answer, stages.graph.degree), "most_friends": most_friends}


def _seed_reasons(answer: Answer, degree: np.ndarray) -> list[SeedReasons]:
    audience = answer.terms.audience
    people = answer.lists.people
    is_alone = audience & (holders(answer.picks, len(audience)) == 1)
    segment_of = people.segments.codes[answer.core_nodes] if people and people.segments else None
    all_reasons = []
    for pick in answer.picks:
        members = pick.group.members
        friends = int(degree[pick.node]) if pick.node >= 0 else 0
        reasons = SeedReasons(friends=friends, alone=int(np.count_nonzero(is_alone[members])))
        if people and people.segments and segment_of is not None:
            counts = np.bincount(segment_of[members][audience[members]], minlength=1)
            largest = [code for code in best_positions(counts, NAMED_SEGMENTS).tolist() if counts[code]]
            reasons["segment"] = people.segment(pick.node)
            reasons["reaches"] = [(people.segments.names[code], int(counts[code])) for code in largest]
            reasons["segments_reached"] = int(np.count_nonzero(counts))
        all_reasons.append(reasons)
    return all_reasons


def _most_friends(answer: Answer, stages: Stages) -> MostFriends | None:
    """What as many people as the list has would engage, if they were simply those with the most friends."""
    parameters = answer.record["parameters"]
    terms = answer.terms
    nodes = best_positions(stages.graph.degree, len(answer.picks))
    listed = {pick.node: pick for pick in answer.picks}
    both = [listed[node] for node in nodes.tolist() if node in listed]
    is_engaged = holders(both, len(answer.core_nodes)) > 0

    others = np.flatnonzero(np.isin(answer.core_nodes, np.setdiff1d(nodes, list(listed))))
    if len(others):
        source = stages.core(parameters["k"]).groups(Rule(parameters["k"], parameters["r"], parameters["strict"]))
        if source.costs.whole_groups(others)[-1] > MOST_FRIENDS_WORK:
            return None
        groups = PickedGroups(source)
        groups.request(others.tolist())
        for node in others.tolist():
            is_engaged[groups.group(node).unpack().members] = True

    record = MostFriends(engaged=int(np.count_nonzero(is_engaged & terms.audience)), on_the_list=len(both))
    if terms.value:
        record["value"] = terms.value.number(terms.weights[is_engaged].sum())
    return record
