"""Matches the user's quotas with the segments of the table of people, and refuses those that no list can meet."""

import difflib
from collections.abc import Callable

import numpy as np

from ..errors import InputError, excerpt
from ..groups.costs import UNLIMITED
from ..options.quotas import OTHERS, by_name
from ..selection.constraints import BUDGET, CHANGES, Constraints
from ..selection.request import Request
from ..selection.reserve import NEWCOMER
from .people import NO_SEGMENT, Segments

MOST_NAMED = 5  # A message names so many segments.


class SegmentQuotas:
    """The least and the most seeds of each segment, kept ones included. People without a segment have no quota."""

    def __init__(self, request: Request, segments: Segments) -> None:
        self._segments = segments
        self.codes = segments.codes
        self.least = self._by_segment("--min-per-segment", request.min_per_segment, default=0)
        self.most = self._by_segment("--max-per-segment", request.max_per_segment, default=UNLIMITED)
        self._has_general_minimum = OTHERS in by_name(request.min_per_segment)
        if np.any(self.least > self.most):
            code = int(np.argmax(self.least > self.most))
            raise InputError(
                f"The segment {self._name(code)} is to have at least {self.least[code]:,} and at most "
                f"{self.most[code]:,} seeds. Lower --min-per-segment, or raise --max-per-segment."
            )

    def check_kept(self, kept: np.ndarray) -> None:
        """Refuse kept seeds, numbered in the whole graph, who alone exceed a maximum."""
        counts = self._count(self.codes[kept])
        if np.any(counts > self.most):
            code = int(np.argmax(counts > self.most))
            raise InputError(
                f"The segment {self._name(code)} has {counts[code]:,} of the seeds from --keep, over its maximum of "
                f"{self.most[code]:,}. Raise --max-per-segment, or keep fewer."
            )

    def check_people(self, needed: np.ndarray, segment_of: np.ndarray, eligible: np.ndarray, k: int | None) -> None:
        """Refuse a minimum for which a segment has too few people.

        `needed` is what the kept seeds leave of each minimum. The next two arrays have an entry for each other node
        that the seeds are chosen from. Those nodes are the k-core, or without a k the whole log.
        """
        present = self._count(segment_of)
        allowed = self._count(segment_of[eligible])
        short = np.flatnonzero(allowed < needed)
        if not len(short):
            return
        code = short[0]
        place = "the log" if k is None else f"the {k}-core"
        kept = self.least[code] - needed[code]
        headcount = self._segments.headcounts[code]
        if headcount < self.least[code]:
            reason = f"its headcount is only {headcount:,}"
            remedy = "Lower"
        elif present[code] < needed[code]:
            reason = f"{place} holds {present[code]:,} of its {headcount - kept:,} {'other ' if kept else ''}people"
            graph_has_enough = self._count(self.codes[: self._segments.graph_nodes])[code] >= self.least[code]
            remedy = "Lower k, or lower" if k and graph_has_enough else "Lower"
        else:
            reason = (
                f"of its {present[code]:,} in {place}, {present[code] - allowed[code]:,} may not be chosen, "
                "by --eligible, --exclude or the lack of a cost"
            )
            remedy = "Allow more people, or lower"
        example = excerpt(f"{self._segments.names[code]}={kept + allowed[code]}")
        how = f"by adding {example} to --min-per-segment" if self._has_general_minimum else f"as with {example}"
        others = f" The same goes for {self._names(short[1:])}." if len(short) > 1 else ""
        raise InputError(
            f"The segment {self._name(code)} cannot have its minimum of {self.least[code]:,}: {reason}. "
            f"{remedy} its minimum, {how}.{others}"
        )

    def check_limits(self, constraints: Constraints, spell_money: Callable[[int], str]) -> None:
        """Refuse minimums that need more seats, changes or money than the list has."""
        quotas = constraints.quotas
        if quotas is None:
            return
        opening = f"The minimums for {self._names(np.flatnonzero(quotas.least))} need"
        if quotas.reserved_seats > constraints.count:
            raise InputError(
                f"{opening} {quotas.reserved_seats:,} seeds to be chosen, and b is {constraints.count:,}. "
                "Raise -b, or lower --min-per-segment."
            )
        reserve = quotas.reserve
        if reserve is None:
            return
        changes = constraints.capacity(CHANGES)
        completion = reserve.cheapest_completion(quotas.least, changes)
        if completion is None:
            lacking = np.maximum(quotas.least - self._count(reserve.segments[reserve.kinds != NEWCOMER]), 0)
            names = self._names(np.flatnonzero(lacking))
            raise InputError(
                f"The previous list has too few possible seeds for the minimums of {names}, and --max-changes is "
                f"{changes:,}. Raise it to {lacking.sum():,}, or lower --min-per-segment."
            )
        cost = int(reserve.costs[completion].sum())
        if cost > constraints.capacity(BUDGET):
            within = " within --max-changes" if constraints.row(CHANGES) else ""
            raise InputError(
                f"{opening} {spell_money(cost)} for their cheapest seeds{within}, which is over the budget. "
                "Raise --budget, or lower --min-per-segment."
            )

    def _by_segment(self, flag: str, quota: object, default: int) -> np.ndarray:
        counts = by_name(quota)
        by_segment = np.full(len(self._segments.names), counts.pop(OTHERS, default), np.int64)
        by_segment[NO_SEGMENT] = default
        codes = {name: code for code, name in enumerate(self._segments.names) if name is not None}
        for name, count in counts.items():
            if name not in codes:
                closest = difflib.get_close_matches(name, list(codes), n=1)
                known = self._names(np.array(list(codes.values()), np.int64)) or "none"
                hint = f"The closest is {excerpt(closest[0])}." if closest else f"It has {known}."
                raise InputError(f"{flag} names the segment {excerpt(name)}, which the table of people lacks. {hint}")
            by_segment[codes[name]] = count
        return by_segment

    def _count(self, codes: np.ndarray) -> np.ndarray:
        return np.bincount(codes, minlength=len(self._segments.names))

    def _name(self, code: int) -> str:
        return excerpt(self._segments.names[code])

    def _names(self, codes: np.ndarray) -> str:
        text = ", ".join(map(self._name, codes[:MOST_NAMED]))
        return text if len(codes) <= MOST_NAMED else f"{text} and {len(codes) - MOST_NAMED:,} more"
