import pytest


@pytest.fixture
def few_samples(monkeypatch):
    """For tests of what must hold however good the forecast is."""
    monkeypatch.setattr("luem_spark.forecast.futures.MOST_SAMPLES", 12)
