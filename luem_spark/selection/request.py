"""What a user asks for, checked before any work is done."""

import math
from dataclasses import asdict, dataclass
from decimal import Decimal
from typing import cast

from ..checks import ALGORITHMS, one_of, real_number, whole_number
from ..errors import InputError, excerpt
from ..formats.amounts import as_number, one_amount
from ..records import Parameters

MAX_R = 1000
COLUMNS = ("id", "value", "cost", "segment")  # of the table of people
_ONLY_IF_GIVEN = (*COLUMNS, "budget", "max_changes", "backups")

Column = str | int
Money = int | float | Decimal | str


@dataclass
class Request:
    k: int
    r: int
    b: int | None = None
    cover: float | None = None
    algorithm: str = "era"
    strict: bool = False
    shortlist: int = 256
    precision: int | None = None
    tolerance: float = 0.0
    time_limit: float | None = None
    refine: bool = False
    random_seed: int = 0
    id: Column | None = None
    value: Column | None = None
    cost: Column | None = None
    segment: Column | None = None
    budget: Money | None = None
    max_changes: int | None = None
    backups: bool = False

    def __post_init__(self) -> None:
        self.k, self.r = whole_number("k", self.k), whole_number("r", self.r, high=MAX_R)
        self.algorithm = one_of("algorithm", str(self.algorithm).lower(), ALGORITHMS)
        self.strict, self.refine = bool(self.strict), bool(self.refine)
        self.shortlist = whole_number("shortlist", self.shortlist)
        self.random_seed = whole_number("random seed", self.random_seed, low=0)
        self.tolerance = real_number("tolerance", self.tolerance, "a share from 0 to below 1, such as 0.01", 0, 1)
        self._check_plan()
        if self.cost is not None and (self.budget, self.b, self.cover) == (None, None, None):
            raise InputError("Nothing limits the list. Give the money to spend with --budget, or a number with -b.")
        if self.budget is None and (self.b is None) == (self.cover is None):
            raise InputError("Give either b, the number of seeds, or cover, the share to engage, but not both.")
        if self.b is not None:
            self.b = whole_number("b", self.b)
        if self.cover is not None:
            wanted = "a share above 0 and up to 1, such as 0.8"
            self.cover = real_number("cover", self.cover, wanted, math.ulp(0), math.nextafter(1, 2))
        if self.precision is not None:
            self.precision = whole_number("precision", self.precision, 4, 16)
        if self.time_limit is not None:
            self.time_limit = real_number("time limit", self.time_limit, "a number of seconds, 0 or more", 0)
        if self.tolerance and (self.algorithm != "era" or self.cover):
            raise InputError("A tolerance applies to ERA with a budget b. Leave it out, or use those.")
        if self.cover and self.algorithm == "optimal":
            raise InputError("The optimal algorithm needs a budget b. Use ERA to reach a cover.")

    def check_given(self, people: object, previous: object) -> None:
        named = [name for name in COLUMNS if getattr(self, name) is not None]
        if people is None and named:
            raise InputError(f"--{named[0]} names a column of a table of people. Give that table with --people.")
        if people is not None and named in ([], ["id"]):
            raise InputError("Say which column of the table of people to use, with --value, --cost or --segment.")
        if previous is None and self.max_changes is not None:
            raise InputError("--max-changes needs the list to stay close to. Give it with --previous.")

    @property
    def parameters(self) -> Parameters:
        own = asdict(self) | {"backups": self.backups or None}
        own["budget"] = None if self.budget is None else as_number(one_amount(self.budget, "The budget")[0])
        return cast(Parameters, {k: v for k, v in own.items() if v is not None or k not in _ONLY_IF_GIVEN})

    def _check_plan(self) -> None:
        self.backups = bool(self.backups)
        for name in COLUMNS:
            if type(column := getattr(self, name)) not in (str, int, type(None)):
                raise InputError(f"{name} must be a column's name or its number from 1, not {excerpt(column)}.")
        if self.max_changes is not None:
            self.max_changes = whole_number("max changes", self.max_changes, low=0)
        if self.budget is not None:
            one_amount(self.budget, "The budget")
            if self.cost is None:
                raise InputError("A budget is money. Name the column of prices with --cost, or limit seeds with -b.")
            if self.cover is not None:
                raise InputError("Give either a budget or a cover to reach, but not both.")
