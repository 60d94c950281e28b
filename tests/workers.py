"""Two worker processes that serve several tests in a row, since starting them takes seconds.

A test that shows a feature to survive the way to another process passes `two_workers` as its
`scheduler`. Those in tests/study start their own, because there the start is the subject.
"""

import logging
from contextlib import ExitStack
from functools import cache

import dask
import pytest
from distributed import Client, Scheduler, SpecCluster

from simulator.study.execution.cluster import QUIET_DASK
from simulator.study.execution.local_workers import LocalWorkers

LOOPBACK = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
_OPEN = ExitStack()


@cache
def _client():
    _OPEN.callback(_client.cache_clear)
    with dask.config.set(QUIET_DASK):
        spec = {"cls": Scheduler, "options": LOOPBACK}
        scheduler = _OPEN.enter_context(SpecCluster({}, spec, silence_logs=logging.CRITICAL))
        client = _OPEN.enter_context(Client(scheduler, set_as_default=False))
    processes = LocalWorkers(2)
    _OPEN.callback(processes.close)
    processes.join(scheduler.scheduler_address)
    client.wait_for_workers(2, timeout=300)
    return client


@pytest.fixture
def two_workers():
    return _client()


def _needs_workers(item):
    return "two_workers" in getattr(item, "fixturenames", ())


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    items.sort(key=_needs_workers)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_teardown(nextitem):
    """No other test meets their processes, threads or ports."""
    try:
        return (yield)
    finally:
        if not _needs_workers(nextitem):
            _OPEN.close()
