import pytest


def property_seeds(count, quick):
    """The seeds of a property test that takes long for each. `scripts/test --quick` runs only the first few."""
    return [pytest.param(seed, marks=() if seed < quick else pytest.mark.more_seeds) for seed in range(count)]
