"""What a user asks for, checked before any work is done."""

import math
from dataclasses import dataclass

from ..checks import ALGORITHMS, one_of, real_number, whole_number
from ..errors import InputError

MAX_R = 1000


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

    def __post_init__(self) -> None:
        self.k, self.r = whole_number("k", self.k), whole_number("r", self.r, high=MAX_R)
        self.algorithm = one_of("algorithm", str(self.algorithm).lower(), ALGORITHMS)
        self.strict, self.refine = bool(self.strict), bool(self.refine)
        self.shortlist = whole_number("shortlist", self.shortlist)
        self.random_seed = whole_number("random seed", self.random_seed, low=0)
        self.tolerance = real_number("tolerance", self.tolerance, "a share from 0 to below 1, such as 0.01", 0, 1)
        if (self.b is None) == (self.cover is None):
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
