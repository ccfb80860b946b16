"""A sweep's files, when other processes help to parse them."""

import shutil
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool

import pytest

from gpu_rcpsp.formats.archives import walk
from gpu_rcpsp.formats.table.options import ReadOptions
from gpu_rcpsp.sweep import files
from helpers import CASES


@pytest.fixture
def mixed(folder, monkeypatch):
    """Instances, with a broken one, one that warns, one too large to send, and other files."""
    monkeypatch.setattr(files, "_START_SECONDS", 0)
    monkeypatch.setattr(files, "_LEAST_SHARE", 0)
    monkeypatch.setattr(files, "cores", lambda: 1000)
    monkeypatch.setattr(files, "_PARCEL_BYTES", 3000)
    monkeypatch.setattr(files, "_MOST_SENT_BYTES", (folder / "g35_2.sm").stat().st_size)
    shutil.make_archive(folder.with_name("packed"), "gztar", folder)
    shutil.move(folder.with_name("packed.tar.gz"), folder)
    (folder / "half.sm").write_text((folder / "g8_0.sm").read_text()[:900])
    (folder / "notes.txt").write_text("no instance")
    (folder / "nowhere.sm").symlink_to("missing")
    shutil.copy(CASES / "numeric_notes.csv", folder)
    return folder


def read_all(folder, processes, after_first=lambda: None):
    """What is read and what is said, and how many instances came with their bounds."""
    described, bounded = [], 0
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for file in files.read_all(walk([folder]), ReadOptions(strict=False), processes):
            if not described:
                after_first()
            if isinstance(file, files.Unusable):
                described.append(file)
                continue
            bounded += "lower_bound" in vars(file.instance)
            assert not file.instance.durations.flags.writeable
            described.append((file.location, file.instance.content_hash, file.instance.lower_bound))
    said = [str(warning.message) for warning in caught if warning.category is UserWarning]
    return (described, said), bounded


def started_at_once(monkeypatch, make_pool):
    """Lets the pool's first task end before the next file is read."""

    def pool_of(processes):
        pool = make_pool(processes)
        submit = pool.submit

        def first(*arguments):
            pool.submit = submit
            future = submit(*arguments)
            future.exception()
            return future

        pool.submit = first
        return pool

    monkeypatch.setattr(files, "_pool_of", pool_of)


def test_processes_give_the_same_files_errors_and_warnings_in_order(mixed, monkeypatch):
    expected, _ = read_all(mixed, 0)
    started_at_once(monkeypatch, files._pool_of)
    found, bounded = read_all(mixed, 2)
    assert found == expected and bounded == 10 and len(expected[1]) == 1


def test_the_files_of_a_worker_that_dies_are_read_here(mixed, monkeypatch):
    def die(members, options):
        if members:
            raise BrokenProcessPool

    expected, _ = read_all(mixed, 0)
    monkeypatch.setattr(files, "_parse", die)
    started_at_once(monkeypatch, ThreadPoolExecutor)
    assert read_all(mixed, 2) == (expected, 0)


def test_no_process_is_started_while_the_searches_take_the_time(mixed, monkeypatch):
    now, delay = time.perf_counter, []
    monkeypatch.setattr(time, "perf_counter", lambda: now() + sum(delay))
    monkeypatch.setattr(files, "_START_SECONDS", 1e-9)
    monkeypatch.setattr(files, "_LEAST_SHARE", 0.15)
    monkeypatch.setattr(files, "_pool_of", pytest.fail)
    (described, _), _ = read_all(mixed, 2, after_first=lambda: delay.append(3600))
    assert len(described) == 16


def test_no_process_is_started_while_all_cores_are_busy(mixed, monkeypatch):
    monkeypatch.setattr(time, "process_time", lambda: 1000 * time.perf_counter())
    monkeypatch.setattr(files, "_pool_of", pytest.fail)
    (described, _), _ = read_all(mixed, 2)
    assert len(described) == 16
