"""Telling one host's copy of a file from another's. tests/engines has the same on a cluster."""

import os
import random
import time

import pytest

from luem_spark import InputError
from luem_spark.errors import exit_code
from luem_spark.formats.files import LocalFiles
from luem_spark.formats.signatures import check_copy, signatures_of

SMALL, LARGE = 3_000_001, 9_000_001


def check(path, original, copy, modified=0):
    path.write_bytes(original)
    signature = signatures_of([LocalFiles().stat(str(path))])[str(path)]
    path.write_bytes(copy)
    os.utime(path, (0, time.time() if modified is None else modified))
    with path.open("rb") as file:
        check_copy(file, str(path), signature)
        return file.read()


@pytest.mark.parametrize("size", [1, SMALL, LARGE])
def test_an_honest_copy_passes_whatever_its_time_stamp(size, tmp_path):
    content = random.Random(0).randbytes(size)
    assert check(tmp_path / "edges", content, content) == content


@pytest.mark.parametrize(
    ("size", "start", "length"),
    [(SMALL, 0, 1), (SMALL, 1_234_567, 1), (SMALL, SMALL - 1, 1), (LARGE, LARGE - 1, 1), (LARGE, 5_000_000, 40_000)],
)
def test_any_byte_of_a_small_file_counts_and_any_stretch_of_a_large_one(size, start, length, tmp_path, monkeypatch):
    monkeypatch.setenv("SPARK_LOCAL_HOSTNAME", "worker-7")
    edited = b"0" * start + b"1" * length + b"0" * (size - start - length)
    with pytest.raises(InputError, match=r"host worker-7 .* same size, but other content"):
        check(tmp_path / "edges", b"0" * size, edited)


@pytest.mark.parametrize(("modified", "code"), [(0, 2), (None, 1)])
def test_a_stale_copy_needs_correcting_and_a_file_that_is_being_written_another_run(modified, code, tmp_path):
    with pytest.raises(InputError) as refusal:
        check(tmp_path / "edges", b"1 2\n", b"1 2\n2 3\n", modified)
    assert exit_code(refusal.value) == code


def test_a_file_that_has_grown_since_it_was_listed_needs_another_run(tmp_path):
    (tmp_path / "edges").write_text("1 2\n")
    entry = LocalFiles().stat(str(tmp_path / "edges"))
    (tmp_path / "edges").write_text("1 2\n2 3\n")
    with pytest.raises(InputError, match="Run again"):
        signatures_of([entry])
