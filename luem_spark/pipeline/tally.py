"""Sums up a finished list for the user: in people, in value and money, by segment, without each seed, and against the
previous list.
"""

from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from ..formats.values.amounts import MISSING
from ..groups.costs import SECOND
from ..groups.picked import PickedGroups
from ..groups.source import GroupSource
from ..progress import Deadline
from ..records import Amount, BackupRecord, ChangesRecord, Figures, FreeChoice, ResultRecord, SegmentRecord
from ..selection.backups import Backup, find_backups, holders, not_engaged_without
from ..selection.bounds.online import online_bound
from ..selection.problem import Problem
from ..selection.run import Selection
from ..selection.solution import Pick, Solution
from .core import Core
from .lists import UserLists
from .people import Segments
from .terms import Terms

PEOPLE_BOUND_WORK = SECOND  # This bound is on what was not maximised, so it gets little work.


class Tally:
    """One list and its terms. The picks are numbered in the whole graph, and their gains are by the terms' weights.

    The `source` is None if the core is empty.
    """

    def __init__(self, core: Core, source: GroupSource | None, terms: Terms, chosen: Selection) -> None:
        self._core = core
        self._source = source
        self._terms = terms
        self._chosen = chosen
        self._nodes = [pick.node for pick in chosen.picks]
        self._in_core = core.numbers(np.array(self._nodes, np.int64))  # A seed outside the core has -1.

    def in_people(self, deadline: Deadline) -> Selection:
        """The same list, with gains and a bound that count people."""
        chosen = self._chosen
        terms = self._terms
        if not terms.value or not self._source:
            return chosen
        kept = Solution(Problem(self._source, terms.audience, terms.eligible)).adopt(chosen.picks[: chosen.kept])
        eligible = chosen.constraints.fitting(self._eligible_without_first(chosen.kept))
        rest = Solution(Problem(self._source, kept.gains.weights, eligible)).adopt(chosen.picks[chosen.kept :])
        bound = online_bound(rest, chosen.constraints, deadline, work=PEOPLE_BOUND_WORK)
        return replace(chosen, picks=kept.picks + rest.picks, bound=kept.engaged + bound)

    def figures(self) -> Figures:
        """The list's value and cost, as far as the question has them. Kept seeds are paid for already."""
        chosen = self._chosen
        value = self._terms.value
        cost = self._terms.cost
        figures = Figures()
        if value:
            figures["value"] = value.number(chosen.engaged)
            figures["value_bound"] = value.number(chosen.bound)
        if cost:
            figures["cost"] = cost.number(np.maximum(cost.units[self._nodes[chosen.kept :]], 0).sum())
        return figures

    def add_figures(self, record: ResultRecord) -> None:
        """Add the value and the cost to the record, and to each of its seeds."""
        record.update(cast(ResultRecord, self.figures()))
        for position, (seed, pick) in enumerate(zip(record["seeds"], self._chosen.picks, strict=True)):
            if self._terms.value:
                seed["value"] = self._terms.value.number(pick.gain)
            if self._terms.cost:
                seed["cost"] = 0 if position < self._chosen.kept else self._price(pick.node)

    def segments(self, segments: Segments, with_audience: bool) -> ResultRecord:
        """The keys that list the segments: those with somebody in the core, the largest first, and any others."""
        terms = self._terms
        codes = segments.codes[self._core.nodes]
        is_engaged = self._holder_counts > 0

        def by_segment(weights: np.ndarray | int) -> list[int]:
            sums = np.zeros(len(segments.names), np.int64)
            np.add.at(sums, codes, np.asarray(weights, np.int64))
            return list(sums.tolist())

        columns: dict[str, list[int] | list[Amount]] = {"engaged": by_segment(terms.audience & is_engaged)}
        columns["people"] = segments.headcounts.tolist()
        columns["core"] = by_segment(1)
        if with_audience:
            columns["audience"] = by_segment(terms.audience)
        if terms.value:
            columns["value"] = list(map(terms.value.number, by_segment(np.where(is_engaged, terms.weights, 0))))
            columns["core_value"] = list(map(terms.value.number, by_segment(terms.weights)))
        rows = [
            cast(SegmentRecord, {"segment": name} | {key: column[code] for key, column in columns.items()})
            for code, name in enumerate(segments.names)
            if segments.headcounts[code]
        ]
        rows.sort(key=lambda row: (row["segment"] is None, -row["core"], row["segment"]))
        listed = {"segments": [row for row in rows if row["core"]]}
        if len(listed["segments"]) < len(rows):  # These stand apart, as programs divide by a segment's core.
            listed["segments_outside_core"] = [row for row in rows if not row["core"]]
        return cast(ResultRecord, listed)

    def backups(self, lists: UserLists) -> list[BackupRecord]:
        picks = self._chosen.picks
        if not self._source:
            return [self._backup_record(pick, Backup(None, 0), None, lists) for pick in picks]
        problem = Problem(self._source, self._terms.weights, self._eligible_without_first(len(picks)))
        fitting = (self._fitting_in_place_of(position, problem.eligible) for position in range(len(picks)))
        backups = find_backups(problem, picks, self._holder_counts, fitting)
        groups = PickedGroups(self._source)
        if self._terms.value:  # The gains are then values, and counting the people takes the backups' groups.
            groups.request(backup.node for backup in backups if backup.node is not None)
        return [self._backup_record(pick, backup, groups, lists) for pick, backup in zip(picks, backups, strict=True)]

    def changes(self, lists: UserLists, free: "Tally | None") -> ChangesRecord:
        """The list against the previous one. `free` was chosen without the limit on changes, if there was a limit."""
        name = lists.name
        previous = lists.nodes["previous"].tolist()
        former = {*previous, *lists.absent_nodes.tolist()}
        current = set(self._nodes)
        still_listed = {name(node) for node in current if node < 0}
        departed = [node for node in lists.departed if node not in still_listed]
        record: ChangesRecord = {
            "kept": [name(node) for node in self._nodes if node in former],
            "added": [name(node) for node in self._nodes if node not in former],
            "dropped": [name(node) for node in previous if node not in current] + departed,
            "not_in_graph": departed,
        }
        if free:
            free_choice = {
                "seeds": list(map(name, free._nodes)),
                "engaged": int(np.count_nonzero(self._terms.audience & (free._holder_counts > 0))),
                "changes": len(set(free._nodes[free._chosen.kept :]) - former),
            }
            record["free"] = cast(FreeChoice, free_choice | free.figures())
        return record

    @cached_property
    def _holder_counts(self) -> np.ndarray:
        return holders(self._chosen.picks, len(self._core.nodes))

    def _fitting_in_place_of(self, position: int, eligible: np.ndarray) -> np.ndarray | None:
        """The eligible nodes that keep the list within its limits if this seed declines. None if no limit applies.

        A kept seed frees its place in a quota, but no money and no change.
        """
        others = np.delete(np.array(self._nodes, np.int64), position)
        kept, chosen = np.split(others, [self._chosen.kept - (position < self._chosen.kept)])
        # The chosen seeds are numbered after the core, as some of them may lie outside it.
        limits = self._terms.limits_over(np.concatenate([self._core.nodes, chosen]), kept)
        if limits.only_count:
            return None
        left = limits.after(len(eligible) + np.arange(len(chosen))).with_count(1)
        return np.flatnonzero(left.fitting(np.pad(eligible, (0, len(chosen)))))

    def _backup_record(self, pick: Pick, backup: Backup, groups: PickedGroups | None, lists: UserLists) -> BackupRecord:
        terms = self._terms
        members = pick.group.members
        alone = members[self._holder_counts[members] == 1]
        people_lost = int(np.count_nonzero(terms.audience[alone]))
        people_won = backup.gain
        if terms.value and groups and backup.node is not None:
            winnable = terms.audience & not_engaged_without(pick, self._holder_counts)
            people_won = groups.group(backup.node).weight(winnable)
        name = None if backup.node is None else self._core.graph.ids.name(backup.node)
        record = BackupRecord(alone=people_lost, node=name, gain=people_won, loss=people_lost - people_won)
        if terms.value:
            value_lost = int(terms.weights[alone].sum())
            record["alone_value"] = terms.value.number(value_lost)
            record["value"] = terms.value.number(backup.gain)
            record["value_loss"] = terms.value.number(value_lost - backup.gain)
        if terms.cost:
            record["cost"] = None if backup.node is None else self._price(self._core.nodes[backup.node])
        if lists.people and lists.people.labels is not None:
            record["label"] = None if backup.node is None else lists.people.label(int(self._core.nodes[backup.node]))
        return record

    def _eligible_without_first(self, count: int) -> np.ndarray:
        """Flags for the eligible nodes, except the first `count` picks."""
        eligible = self._terms.eligible.copy()
        picked = self._in_core[:count]
        eligible[picked[picked >= 0]] = False
        return eligible

    def _price(self, node: int) -> Amount | None:
        cost = self._terms.cost
        return None if not cost or cost.units[node] == MISSING else cost.number(cost.units[node])
