"""What a finished list comes to: in people, in value and money, by segment, without each seed, and against the last."""

from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from ..formats.amounts import NONE
from ..groups.seg import Groups
from ..progress import Deadline
from ..records import Amount, BackupRecord, ChangesRecord, Figures, FreeChoice, ResultRecord, SegmentRecord
from ..selection.backups import Backup, backups, holders, without
from ..selection.bound import online_bound
from ..selection.campaign import Campaign, Goal, Pick
from ..selection.era import Search
from ..selection.run import Selection
from ..selection.shelf import Shelf
from .lists import UserLists
from .people import Segments
from .stages import Core
from .terms import Terms

PEOPLE_BOUND_WORK = 10**9  # it is a second bound, on what was not maximised


class Tally:
    """The picks of `chosen` are in the whole graph's numbering, and their gains are by the terms' weights."""

    def __init__(self, core: Core, groups: Groups | None, terms: Terms, chosen: Selection) -> None:
        self._core, self._groups, self._terms, self._chosen = core, groups, terms, chosen
        self._nodes = [pick.node for pick in chosen.picks]
        self._numbers = core.numbers(np.array(self._nodes, np.int64))

    def in_people(self, deadline: Deadline) -> Selection:
        """The same list, with gains and a bound that count people."""
        chosen, terms = self._chosen, self._terms
        if not terms.value or not self._groups:
            return chosen
        kept = Campaign(Search(self._groups, terms.audience, terms.eligible), Goal()).adopt(chosen.picks[: chosen.kept])
        start = Search(self._groups, kept.search.weights, self._others(chosen.kept) & chosen.allowance.fitting)
        rest = Campaign(start.fork(), Goal()).adopt(chosen.picks[chosen.kept :])
        bound = online_bound(start, rest, chosen.allowance, 0, deadline, work=PEOPLE_BOUND_WORK)
        return replace(chosen, picks=kept.picks + rest.picks, bound=kept.engaged + bound)

    def figures(self) -> Figures:
        chosen, value, cost, found = self._chosen, self._terms.value, self._terms.cost, Figures()
        if value:
            found |= {"value": value.number(chosen.engaged), "value_bound": value.number(chosen.bound)}
        if cost:
            found["cost"] = cost.number(np.maximum(cost.units[self._nodes[chosen.kept :]], 0).sum())
        return found

    def add_figures(self, record: ResultRecord) -> None:
        record.update(cast(ResultRecord, self.figures()))
        for at, (seed, pick) in enumerate(zip(record["seeds"], self._chosen.picks, strict=True)):
            if self._terms.value:
                seed["value"] = self._terms.value.number(pick.gain)
            if self._terms.cost:
                seed["cost"] = 0 if at < self._chosen.kept else self._price(pick.node)

    def segments(self, segments: Segments, with_audience: bool) -> list[SegmentRecord]:
        """Those that have somebody in the core, the largest first."""
        terms, codes = self._terms, segments.codes[self._core.nodes]

        def sums(weights: np.ndarray | int) -> list[int]:
            found = np.zeros(len(segments.names), np.int64)
            np.add.at(found, codes, np.asarray(weights, np.int64))
            return list(found.tolist())

        columns: dict[str, list[int] | list[Amount]] = {"engaged": sums(terms.audience & (self._held > 0))}
        columns |= {"core": sums(1)} | ({"audience": sums(terms.audience)} if with_audience else {})
        if terms.value:
            for key, weights in (("value", terms.weights * (self._held > 0)), ("core_value", terms.weights)):
                columns[key] = list(map(terms.value.number, sums(weights)))
        rows = [
            cast(SegmentRecord, {"segment": name} | {key: column[at] for key, column in columns.items()})
            for at, name in enumerate(segments.names)
            if columns["core"][at]
        ]
        return sorted(rows, key=lambda row: (row["segment"] is None, -row["core"], row["segment"]))

    def backups(self) -> list[BackupRecord]:
        """A backup keeps the list within its limits. A kept seed has been paid for, and so frees no money."""
        chosen, groups = self._chosen, self._groups
        if not groups:
            return [self._backup(pick, Backup(None, 0), None) for pick in chosen.picks]
        paid = self._numbers[chosen.kept :]
        others = (paid if at < 0 else np.delete(paid, at) for at in range(-chosen.kept, len(paid)))
        allowances = (replace(chosen.allowance.after(nodes), seats=1) for nodes in others)
        start = Search(groups, self._terms.weights, self._others(len(chosen.picks)))
        found, shelf = backups(start, chosen.picks, self._held, allowances), Shelf(groups)
        shelf.order(node for node, _ in found if node is not None and self._terms.value)
        return [self._backup(pick, backup, shelf) for pick, backup in zip(chosen.picks, found, strict=True)]

    def _backup(self, pick: Pick, backup: Backup, shelf: Shelf | None) -> BackupRecord:
        (node, gain), terms, members = backup, self._terms, pick.group.members
        own = members[self._held[members] == 1]
        alone, people = int(np.count_nonzero(terms.audience[own])), gain
        if terms.value and shelf and node is not None:
            people = shelf.group(node).weight(terms.audience & without(pick, self._held))
        name = None if node is None else self._core.graph.ids.name(node)
        record = BackupRecord(alone=alone, node=name, gain=people, loss=alone - people)
        if terms.value:
            worth, number = int(terms.weights[own].sum()), terms.value.number
            record |= {"alone_value": number(worth), "value": number(gain), "value_loss": number(worth - gain)}
        if terms.cost:
            record["cost"] = None if node is None else self._price(self._core.nodes[node])
        return record

    def changes(self, lists: UserLists, free: "Tally | None") -> ChangesRecord:
        """`free` was chosen without the limit on changes, if there was one."""
        before, now, name = lists.nodes["previous"].tolist(), set(self._nodes), lists.ids.name
        former = set(before)
        record: ChangesRecord = {
            "kept": [name(node) for node in self._nodes if node in former],
            "added": [name(node) for node in self._nodes if node not in former],
            "dropped": [name(node) for node in before if node not in now] + lists.departed,
            "not_in_graph": lists.departed,
        }
        if free:
            own = {
                "seeds": list(map(name, free._nodes)),
                "engaged": int(np.count_nonzero(self._terms.audience & (free._held > 0))),
                "changes": len(set(free._nodes[free._chosen.kept :]) - former),
            }
            record["free"] = cast(FreeChoice, own | free.figures())
        return record

    @cached_property
    def _held(self) -> np.ndarray:
        return holders(self._chosen.picks, len(self._core.nodes))

    def _others(self, picks: int) -> np.ndarray:
        """The eligible, without so many of the first picks."""
        eligible, numbers = self._terms.eligible.copy(), self._numbers[:picks]
        eligible[numbers[numbers >= 0]] = False
        return eligible

    def _price(self, node: int) -> Amount | None:
        cost = self._terms.cost
        return None if not cost or cost.units[node] == NONE else cost.number(cost.units[node])
