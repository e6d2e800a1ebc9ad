"""The quick parser must take exactly the plain lines, and read them as Python does."""

import random
import re

import numpy as np
import pytest

from luem_spark.kernels import plain_text

NUMBER = "(0|[1-9][0-9]{0,17})"
MARKERS = np.arange(256) == ord("#")
FAULTS = ["0", "-", "+", ".", " ", "\t", ",", ":", "/", "#", "é", "\x00", "\xb0", "\xff", "1" * 18]


def parse(lines, separator, ending):
    """The numbers in these lines, or None if the parser leaves them to the general one."""
    data = np.frombuffer(("\n".join(lines) + ending).encode("latin-1"), np.uint8)
    lengths = np.array(list(map(len, lines)))
    ends = np.cumsum(lengths + 1) - 1
    numbers = np.empty(2 * len(lines), np.int64)
    size = plain_text.parse_pairs(data, ends - lengths, ends, ord(separator), MARKERS, numbers)
    return None if size == plain_text.NOT_PLAIN else numbers[:size].tolist()


def parse_naively(lines, separator):
    pair = NUMBER + ("[ \t]" if separator == " " else separator) + NUMBER
    matches = [re.fullmatch(pair, line) for line in lines if not re.match("#($|[\x00- ])", line)]
    return [int(number) for match in matches for number in match.groups()] if all(matches) else None


@pytest.mark.parametrize("seed", range(5))
def test_plain_lines_are_read_and_any_other_is_declined(seed):
    rng = random.Random(seed)
    outcomes = set()
    for _ in range(1500):
        separator = rng.choice(" \t,")
        pairs = [[rng.randrange(10 ** rng.randint(1, 18)) for _ in range(2)] for _ in range(3)]
        lines = ["# a comment", *(f"{source}{separator}{target}" for source, target in pairs)]
        rng.shuffle(lines)
        if rng.random() < 0.7:
            line = rng.randrange(len(lines))
            at = rng.randint(0, len(lines[line]))
            lines[line] = lines[line][:at] + rng.choice(FAULTS) + lines[line][at + rng.randint(0, 1) :]
        expected = parse_naively(lines, separator)
        assert parse(lines, separator, rng.choice(["", "\n"])) == expected, lines
        outcomes.add(expected is None)
    assert outcomes == {True, False}
