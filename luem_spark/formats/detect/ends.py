"""Chooses the two columns of a table that are the ends of its edges. docs/input.md gives the rule for users.

Every pair of columns is scored by `evidence`. Three rules are then tried in turn:

1. By name: the header calls two columns source and target, or the like, and their values do not rule that out.
2. By value: one pair scores clearly better than all others.
3. By position: edge lists put the ends first, so the first two columns stand unless the values speak against them.

If none of them holds, the table is refused, and the message shows the candidates.
"""

import itertools

from ...errors import InputError, excerpt
from .evidence import Evidence
from .names import (
    INDEX,
    MEASURE,
    WEIGHT,
    Pair,
    are_numbered,
    may_name_two_kinds,
    name_two_kinds,
    names_people,
    plain,
    usual_pairs,
)
from .profiles import Profile, Role
from .sample import Sample

# Pairs of columns are scored, and pairs of pairs compared, so these limits bound the time that a wide table takes.
_MOST_PROFILED_COLUMNS = 1000
_MOST_CANDIDATE_COLUMNS = 40
_MOST_RANKED_PAIRS = 40

# One pair is slightly, clearly or overwhelmingly better than another if it has more than so many times its score.
_SLIGHTLY = 1.25
_CLEARLY = 2.5
_OVERWHELMINGLY = 50.0

_FEW_ROWS = 4  # The values of so few rows show nothing, so names and positions decide.
_MOST_CATEGORIES = 5  # A column with so few values may be a category, such as a source that is "web" or "app".
_MOST_CHANNELS = 20  # Two columns with so few values between them may be channels, not people.
_FAR_MORE_VALUES = 3  # People are expected to outnumber channels or ratings by more than this factor.
_WEAK_OVERLAP = 0.5
_FEWEST_EXPECTED_LOOPS = 3  # If chance would give fewer self-loops than this, their absence means nothing.


def choose_ends(sample: Sample, free_columns: list[int], named_end: int | None, where: str) -> tuple[Pair, list[str]]:
    """Returns the indexes of the source and the target among `free_columns`, and notes on any doubt.

    `named_end` is a column that the user has given as one of the two. `where` names the table in messages.
    """
    if len(free_columns) < 2:
        raise InputError(f"{where} does not have two columns. A graph needs one for each end of an edge.")
    usable = [column for column in free_columns if column == named_end or column not in sample.unusable]
    chooser = _Chooser(sample, usable if len(usable) >= 2 else free_columns, named_end, where)
    return chooser.choose(), chooser.notes


class _Chooser:
    """One choice of ends: the evidence for each candidate pair, the pairs in order of merit, and the notes so far.

    A pair that comes from the header has its source first. Every other pair has its left column first.
    """

    def __init__(self, sample: Sample, columns: list[int], named_end: int | None, where: str) -> None:
        self.notes: list[str] = []
        self._sample = sample
        self._where = where
        self._has_few_rows = len(sample.rows) <= _FEW_ROWS
        self._has_two_columns = len(columns) == 2

        def is_allowed(pair: Pair) -> bool:
            return named_end is None or named_end in pair

        # The pairs that the header names as ends, with the most usual names first.
        self._named_pairs = [
            pair for pair in usual_pairs(sample.names) if set(pair) <= set(columns) and is_allowed(pair)
        ]
        profiles = _candidate_columns(sample, columns, favoured={named_end, *itertools.chain(*self._named_pairs)})
        # The evidence for every candidate pair, from left to right.
        self._evidence = {
            (left, right): Evidence(profiles[left], profiles[right])
            for left, right in itertools.combinations(sorted(profiles), 2)
            if is_allowed((left, right))
        }
        # The pairs that could be the ends, best first, and those of them that the best does not clearly beat.
        self._ranked = self._rank_pairs()
        self._contenders = [pair for pair in self._ranked if _CLEARLY * self._score(pair) > self._best_score()]

    def choose(self) -> Pair:
        """Returns the source and the target, or raises an InputError that shows the candidates."""
        if not self._evidence:
            raise self._refusal([])
        named_pair = self._by_name()
        pair = named_pair or self._by_value() or self._by_position()
        self._check_one_kind(pair)
        if self._has_few_rows:
            return pair
        rivals = [rival for rival in self._ranked if self._is_likelier_people(rival, pair)]
        if rivals:
            raise self._refusal([*rivals[:3], pair])
        if not named_pair and self._sample.whole and not self._evidence[pair].shared:
            self.notes.append(f"No id is in both columns {self._titles(pair)}. Check that both name people.")
        return pair

    # Ranking the pairs.

    def _score(self, pair: Pair) -> float:
        return self._evidence[pair].score

    def _best_score(self) -> float:
        return self._score(self._ranked[0])

    def _rank_pairs(self) -> list[Pair]:
        """Returns the best pairs of one kind of value, without those that only describe another of them."""
        pairs = [pair for pair, evidence in self._evidence.items() if evidence.same_kind]
        pairs = sorted(pairs, key=self._score, reverse=True)[:_MOST_RANKED_PAIRS]
        return [pair for pair in pairs if not any(self._only_describes(pair, other) for other in pairs)]

    def _only_describes(self, pair: Pair, other: Pair) -> bool:
        """Whether `pair` gives way to `other`, as the names do to the ids in "id_l,id_r,name_l,name_r".

        Two such pairs may describe each other, so only the one of lower precedence gives way.
        """
        if _share_a_column(pair, other) or self._precedence(pair) >= self._precedence(other):
            return False
        ends = self._evidence[other]
        return bool(ends.shared) and not ends.has_measure and self._evidence[pair].describes(ends)

    def _precedence(self, pair: Pair) -> tuple[int, bool, int]:
        """A pair comes first if it tells more people apart, then if the header names it, then if it is further left."""
        is_named = bool(self._named_pairs) and pair == _left_first(self._named_pairs[0])
        return self._evidence[pair].distinct_values, is_named, -pair[0]

    # Rule 1: by name.

    def _by_name(self) -> Pair | None:
        """Returns the pair that the header names, unless it cannot hold ids and another pair plainly does."""
        if not self._named_pairs:
            return None
        leaders = [pair for pair in self._contenders if _SLIGHTLY * self._score(pair) >= self._best_score()]
        for pair in self._named_pairs:
            if _left_first(pair) in leaders:
                return pair
        pair = self._named_pairs[0]
        rivals = [leader for leader in leaders if self._evidence[leader].is_convincing]
        if not rivals or self._has_few_rows or self._header_outweighs(pair, rivals):
            return pair
        return None

    def _header_outweighs(self, pair: Pair, rivals: list[Pair]) -> bool:
        """Whether the named pair stands against rivals with better values. Raises an InputError if that is open."""
        evidence = self._evidence[_left_first(pair)]

        # In "likes,shares,user_id,friend_id", the two counts overlap more than the ids of a large graph do.
        may_be_ids = not evidence.doubts or all(column.may_be_long_ids for column in evidence.columns)
        are_named_as_people = all(names_people(self._sample.names[column]) for column in pair)
        are_codes_beside_counts = _holds_text(evidence) and not any(
            _holds_text(self._evidence[rival]) for rival in rivals
        )
        if may_be_ids and (are_named_as_people or (are_codes_beside_counts and evidence.shared)):
            return True

        # In "who,whom,from,to", the named columns are years.
        if evidence.has_measure:
            return False
        # In "source,user,target", the source is a channel such as "web", and the target a number.
        has_category = any(len(column.counts) <= _MOST_CATEGORIES for column in evidence.columns)
        if has_category and not evidence.same_kind:
            return False

        if self._is_source_and_target(pair):
            return True
        # The start of a large graph may show little overlap, without anything being wrong with its ids.
        if evidence.shared and not evidence.doubts and not self._sample.whole:
            return True
        # Rivals that each use one of the named columns may be just a third column that matches an end.
        if all(_share_a_column(pair, rival) for rival in rivals):
            return True

        if evidence.doubts:
            return False
        raise self._refusal([*rivals, pair])

    def _is_source_and_target(self, pair: Pair) -> bool:
        """Whether the header uses the very words of graph tools, and not looser ones such as from and to."""
        return pair in self._named_pairs and plain(self._sample.names[pair[0]]).startswith(("source", "src"))

    # Rule 2: by value.

    def _by_value(self) -> Pair | None:
        """Returns the one pair that is clearly best, if it is good enough to be preferred to the first two columns.

        This finds the ends of logs such as "time,sender,receiver" under any header or none.
        """
        if len(self._contenders) != 1:
            return None
        pair = self._contenders[0]
        best = self._evidence[pair]
        if pair == self._first_pair or best.has_measure:
            return None

        first = self._evidence[self._first_pair]
        if self._has_few_rows and first.same_kind and not first.has_measure:
            return None
        # In "source target weight", the weight may match an end better than the ends match each other.
        if first.shared and not first.doubts and (best.doubts or self._is_weak(best)):
            return None

        others = [self._evidence[other] for other in self._ranked[1:] if not self._evidence[other].has_measure]
        is_unrivalled = all(
            other.doubts >= best.doubts and _OVERWHELMINGLY * other.score < best.score for other in others
        )
        signs_in_favour = [bool(best.shared), not best.doubts, is_unrivalled]
        return pair if signs_in_favour.count(True) >= 2 else None

    @property
    def _first_pair(self) -> Pair:
        """The two candidate columns that are furthest left."""
        return next(iter(self._evidence))

    def _is_weak(self, evidence: Evidence) -> bool:
        """Whether the overlap is low, or means little: any small numbers match the start of a sorted column of ids."""
        if evidence.overlap < _WEAK_OVERLAP:
            return True
        return not self._sample.whole and any(column.is_ascending for column in evidence.columns)

    # Rule 3: by position.

    def _by_position(self) -> Pair:
        """Returns the first two columns, or raises an InputError if the values speak against them."""
        pair = self._first_pair
        if self._has_two_columns:
            if not self._has_few_rows and self._is_table_of_people(self._evidence[pair]):
                raise self._refusal([])
            return pair

        if pair not in self._ranked:
            raise self._refusal(self._contenders)
        if self._has_few_rows:
            return pair

        rivals = self._rivals_of_first_pair()
        if (
            self._first_pair_is_beaten(rivals)
            or self._first_pair_is_suspect()
            or any(self._ties_under_header(rival) for rival in rivals)
            or _suggest_third_person([self._evidence[rival] for rival in rivals])
        ):
            raise self._refusal(self._contenders if pair in self._contenders else [*self._contenders, pair])
        if rivals:
            self.notes.append(
                f"Columns {self._titles(pair)} were taken for the ends of each edge, though "
                f"{self._titles(min(rivals))} share values too. If those are the ids, use --source and --target."
            )
        return pair

    def _is_table_of_people(self, evidence: Evidence) -> bool:
        """Whether two lone columns are people with an attribute, or a numbered list such as "row,member"."""
        roles = {column.role for column in evidence.columns}
        is_numbered_list = bool(self._sample.names) and not evidence.shared and roles == {Role.ROW_NUMBER, None}
        return is_numbered_list or not evidence.may_be_edges

    def _rivals_of_first_pair(self) -> list[Pair]:
        """Returns the other contenders that share values and have no more against them than the first pair."""
        first = self._evidence[self._first_pair]
        rivals = []
        for pair in self._contenders:
            evidence = self._evidence[pair]
            if pair == self._first_pair or not evidence.shared:
                continue
            allowed_doubts = first.doubts
            if not first.shared and not self._is_weak(evidence):
                allowed_doubts += 1  # Beside a real overlap, having none counts as a doubt.
            if evidence.doubts <= allowed_doubts:
                rivals.append(pair)
        return rivals

    def _first_pair_is_beaten(self, rivals: list[Pair]) -> bool:
        """Whether a rival scores higher. If nothing is wrong with the first pair, the rival must be convincing too."""
        first = self._evidence[self._first_pair]
        better = [self._evidence[rival] for rival in rivals if self._score(rival) > _SLIGHTLY * first.score]
        if first.shared and not first.doubts:
            return any(evidence.is_convincing for evidence in better)
        return bool(better)

    def _first_pair_is_suspect(self) -> bool:
        """Whether the doubts about the first pair are more than an odd graph would explain.

        A doubt alone is not enough. The ends of a path look like row numbers, and a hub at the start of a sorted file
        looks like a constant.
        """
        first = self._evidence[self._first_pair]
        if not first.doubts:
            return False
        has_header = bool(self._sample.names)

        # Another pair has nothing against it, and shares ids or has far more of them.
        for other in self._evidence.values():
            if not other.doubts and (other.shared or other.distinct_values > _FAR_MORE_VALUES * first.distinct_values):
                return True
        # In a log such as "at,user,text", the first column is a time or a key, and no value is in the second too.
        if not first.shared and (first.has_measure or has_header):
            return True
        # A constant passes for a hub only in a bare edge list, where each of its friends is listed once.
        has_constant = any(column.role == Role.CONSTANT for column in first.columns)
        return has_constant and (has_header or not first.has_key)

    def _ties_under_header(self, rival: Pair) -> bool:
        """Whether a rival is as good as the first pair in a table such as "thread,author,reader".

        Under a real header, columns come in any order, so the first two win no tie. They still do if the header is
        only numbers, if it calls a column of the rival a weight, or if the rival looks like spells.
        """
        names = self._sample.names
        evidence = self._evidence[rival]
        if are_numbered(names) or any(
            WEIGHT.fullmatch(plain(names[column])) for column in rival if column < len(names)
        ):
            return False
        return evidence.is_convincing and not evidence.looks_like_spells

    # The last checks, whichever rule has chosen.

    def _is_likelier_people(self, rival: Pair, chosen: Pair) -> bool:
        """Whether two other columns could be the people, while the chosen ones look like channels or spells.

        Channels ("web,app") and spells ("start,end") share their values just as people do, so they can score best.
        """
        ends = self._evidence[_left_first(chosen)]
        others = self._evidence[rival]
        if not others.is_convincing or _share_a_column(rival, chosen):
            return False
        may_be_channels = ends.has_telltale_loops and ends.distinct_values <= _MOST_CHANNELS
        if may_be_channels and others.distinct_values > _FAR_MORE_VALUES * ends.distinct_values:
            return True
        return ends.looks_like_spells and not others.looks_like_spells and not self._is_source_and_target(chosen)

    def _check_one_kind(self, pair: Pair) -> None:
        """Refuses columns such as user_id and group_id if they share values, as user 1 would become group 1."""
        names = [self._sample.names[column] for column in pair if column < len(self._sample.names)]
        if len(names) < 2:
            return
        shared = self._evidence[_left_first(pair)].shared
        if shared and name_two_kinds(*names):
            raise InputError(
                f"The columns {self._titles(pair)} of {self._where} number different things, so {excerpt(min(shared))} "
                "in one and in the other would become one node. Give them distinct ids, such as u1 and g1, or name "
                "the two ends with --source and --target."
            )
        may_share = bool(shared) or not self._sample.whole
        if may_share and (name_two_kinds(*names) or may_name_two_kinds(*names)):
            self.notes.append(
                f"An id that is in both {self._titles(pair)} is one node. If they number different things, give them "
                "distinct ids."
            )

    # Messages.

    def _titles(self, pair: Pair) -> str:
        return " and ".join(self._sample.title(column) for column in pair)

    def _refusal(self, candidates: list[Pair]) -> InputError:
        """Returns the error that shows the first few candidates or, without any, what the first few columns hold."""
        if candidates:
            choices = [self._describe_pair(pair) for pair in candidates[:4]]
            detail = f"It could be {', or '.join(choices)}"
        else:
            contents = [self._describe_column(column) for column in range(min(self._sample.width, 8))]
            detail = f"No two share ids: it has {', '.join(contents)}"
        return InputError(
            f"It is not plain which columns of {self._where} are the endpoints. {detail}. "
            "Name them with --source and --target."
        )

    def _describe_pair(self, pair: Pair) -> str:
        examples = ", ".join(self._sample.example(column) for column in pair)
        return f"{self._titles(pair)} ({examples})"

    def _describe_column(self, column: int) -> str:
        role = Profile.of(self._sample, column).role
        content = role.value if role else self._sample.example(column)
        return f"{self._sample.title(column)} ({content})"


def _left_first(pair: Pair) -> Pair:
    return min(pair), max(pair)


def _holds_text(evidence: Evidence) -> bool:
    return all(column.numeric_share == 0 for column in evidence.columns)


def _share_a_column(pair: Pair, other: Pair) -> bool:
    return pair[0] in other or pair[1] in other


def _candidate_columns(sample: Sample, columns: list[int], favoured: set[int | None]) -> dict[int, Profile]:
    """Returns the profiles of the columns worth pairing. `favoured` ones, named by the user or the header, all stay."""
    words = dict(enumerate(map(plain, sample.names)))
    columns = columns[:_MOST_PROFILED_COLUMNS]
    if len(columns) > 2 and sample.rows:
        columns = [column for column in columns if column in favoured or any(sample.cells(column))]
    has_row_labels = 0 in words and INDEX.fullmatch(words[0]) and 0 not in favoured
    if len(columns) > 2 and has_row_labels:
        columns = [column for column in columns if column != 0]
    # Taking such a column for an end would hide that this is a table of nodes, or one of edges with an end missing.
    columns = [column for column in columns if column in favoured or words.get(column) not in ("weight", "label")]
    without_measures = [
        column for column in columns if column in favoured or not MEASURE.fullmatch(words.get(column, ""))
    ]
    if len(without_measures) >= 2:
        columns = without_measures

    profiles = {column: Profile.of(sample, column) for column in columns}
    # If there are too many, those that look like ids are kept before those that do not.
    columns.sort(key=lambda column: (column not in favoured, profiles[column].role is not None))
    return {column: profiles[column] for column in columns[:_MOST_CANDIDATE_COLUMNS]}


def _suggest_third_person(rivals: list[Evidence]) -> bool:
    """Whether the rivals of the first pair show a further column of people, as in "buyer,seller,broker".

    A weight may match the ids too. But a weight is a number, and in some rows it equals an end by chance.
    """
    rivals = [rival for rival in rivals if rival.is_convincing]
    if any(rival.left.numeric_share == 0 for rival in rivals):
        return True
    observed_loops = sum(rival.self_loops.observed for rival in rivals)
    expected_loops = sum(rival.self_loops.expected for rival in rivals)
    return len(rivals) > 1 and observed_loops == 0 and expected_loops >= _FEWEST_EXPECTED_LOOPS
