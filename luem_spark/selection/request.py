"""What a user asks for, checked before any work is done.

The fields, their defaults and the check of each on its own are declared in options/question.py. This file adds the
rules for how they go together.
"""

import datetime
from dataclasses import dataclass
from typing import Any, cast

from ..checks import ALGORITHMS, BASELINES, length_text
from ..errors import InputError
from ..formats.values.amounts import as_number, read_amount
from ..options.declaration import check_fields, held_by
from ..options.question import COLUMNS, Column, Money, QuestionOptions
from ..records import Amount, Parameters

__all__ = ["ALGORITHMS", "COLUMNS", "Column", "Money", "Request"]

MOST_FORECAST_SEEDS = 5000


@dataclass
class Request(QuestionOptions):
    """One question. Once it is made, each field is valid and in its normal form, and something limits the list."""

    def __post_init__(self) -> None:
        check_fields(self)
        self._check_budget()
        self._check_limits()
        self._check_algorithm()
        self._check_roster()
        if self.forecast is not None:
            self._check_forecast()

    @classmethod
    def without_choosing(cls, **options: Any) -> "Request":
        """Return the request of a question that chooses no seeds, such as `score`. Its b is 1 and has no meaning."""
        return cls(b=1, **options)

    def check_given(self, people: object, previous: object) -> None:
        """Check the fields against the table of people and the previous list, either of which may be None."""
        columns = [name for name in COLUMNS if getattr(self, name) is not None]
        if people is None and columns:
            raise InputError(f"--{columns[0]} names a column of a table of people. Give that table with --people.")
        if people is None and self.people_sheet is not None:
            raise InputError("--people-sheet names a sheet of a table of people. Give that workbook with --people.")
        if people is not None and columns in ([], ["id"]):
            raise InputError(
                "Say which column of the table of people to use, with --value, --cost, --segment or --label."
            )
        if previous is None and self.max_changes is not None:
            raise InputError("--max-changes needs the list to stay close to. Give it with --previous.")

    @property
    def has_quotas(self) -> bool:
        return self.min_per_segment is not None or self.max_per_segment is not None

    @property
    def period(self) -> datetime.timedelta | None:
        """The length of the period to come, if this asks for a forecast."""
        return self.forecast if isinstance(self.forecast, datetime.timedelta) else None

    @property
    def parameters(self) -> Parameters:
        """The request as a result records it. An option at its default is left out, unless it is always recorded."""
        recorded = {}
        for option in held_by(self):
            value = getattr(self, option.name)
            if option.always_recorded or value != option.default:
                recorded[option.name] = value
        if self.budget is not None:
            recorded["budget"] = _budget_as_number(self.budget)
        if self.period:
            recorded["forecast"] = length_text(self.period)
        return cast(Parameters, recorded)

    def _check_budget(self) -> None:
        if self.budget is None:
            return
        _budget_as_number(self.budget)
        if self.cost is None:
            raise InputError("A budget is money. Name the column of prices with --cost, or limit seeds with -b.")
        if self.cover is not None:
            raise InputError("Give either a budget or a cover to reach, but not both.")

    def _check_limits(self) -> None:
        """Without a budget, exactly one of b and cover must end the list."""
        if self.budget is not None:
            return
        if self.cost is not None and self.b is None and self.cover is None:
            raise InputError("Nothing limits the list. Give the money to spend with --budget, or a number with -b.")
        if self.b is None and self.cover is None:
            raise InputError("Nothing limits the list. Give either b, the number of seeds, or a cover or a budget.")
        if self.b is not None and self.cover is not None:
            raise InputError("Give either b, the number of seeds, or cover, the share to engage, but not both.")

    def _check_algorithm(self) -> None:
        if self.tolerance and (self.algorithm != "era" or self.cover):
            raise InputError("A tolerance applies to ERA with a budget b. Leave it out, or use those.")
        if self.cover and self.algorithm == "optimal":
            raise InputError("The optimal algorithm needs a budget b. Use ERA to reach a cover.")

    def _check_roster(self) -> None:
        if self.has_quotas and self.segment is None:
            raise InputError("A quota is for each segment. Name the column of segments with --segment.")
        if self.fill and self.b is None:
            raise InputError("--fill brings a list to its length. Give that length with -b.")

    def _check_forecast(self) -> None:
        if self.algorithm in ("fca", *BASELINES):
            raise InputError(
                f"The {self.algorithm} algorithm ranks the people of one graph, and cannot forecast. "
                "Leave out --algorithm, or --forecast."
            )
        if self.cover is not None:
            raise InputError("A forecast cannot promise a cover. Give the number of seeds with -b, or a budget.")
        if self.backups:
            raise InputError(
                "Backups are exact for a known graph, which a forecast lacks. Choose the list first, and then give it "
                "to score with --last and --backups."
            )
        if self.b is not None and self.b > MOST_FORECAST_SEEDS:
            raise InputError(f"A forecast picks at most {MOST_FORECAST_SEEDS:,} seeds, not {self.b:,}. Lower b.")


def _budget_as_number(budget: Money) -> Amount:
    """Return the budget as JSON holds it. Raises InputError if it is no amount of money."""
    amount, _ = read_amount(budget, "The budget")
    return as_number(amount)
