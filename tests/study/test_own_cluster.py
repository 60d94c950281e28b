"""A user's Dask cluster: with its own retries, of changing size, or of threads."""

import csv
import subprocess
import sys
import threading
import warnings
from contextlib import ExitStack, contextmanager

import pytest
from distributed import Client, LocalCluster, Scheduler, SpecCluster

import simulator
from simulator.study.execution import cluster, jobs, runner
from simulator.study.execution.thread_warnings import recorded_warnings
from tests.study.test_parallel import counting
from tests.support import ROOT, assert_same_data, small
from tests.workers import LOOPBACK

pytestmark = pytest.mark.filterwarnings("ignore:the scheduler has no workers")


@contextmanager
def without_nannies(workers):
    """A client, and what starts one more worker process. Nobody replaces those that die."""
    with ExitStack() as stack:
        scheduler = stack.enter_context(SpecCluster({}, {"cls": Scheduler, "options": LOOPBACK}))
        client = stack.enter_context(Client(scheduler, set_as_default=False))

        def start():
            command = [sys.executable, "-m", "dask", "worker", scheduler.scheduler_address]
            command += ["--nthreads=1", "--no-nanny", "--host=127.0.0.1", "--no-dashboard"]
            command.append("--dashboard-address=127.0.0.1:0")
            process = subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=ROOT)
            stack.enter_context(process)
            stack.callback(process.kill)

        for _ in range(workers):
            start()
        client.wait_for_workers(workers, timeout=120)
        yield client, start


def of_threads(workers):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address=None,
    )


def test_a_crashing_point_of_many_drops_costs_two_workers_and_fails_alone(tmp_path):
    sweep = {"schemes.own.trouble": ["die", "none", "fine"]}
    schemes = {"own": counting(tmp_path)["schemes.own"]}
    scenario = small({"run.drops": 6}, schemes=schemes, sweep=sweep)
    with without_nannies(3) as (client, _), warnings.catch_warnings():
        warnings.filterwarnings("error", ".*no worker left")
        with pytest.raises(simulator.RunError, match="1 of 3 points failed"):
            simulator.run(scenario, tmp_path / "sweep", scheduler=client)
        assert len(client.nthreads()) == 1
    rows = csv.DictReader((tmp_path / "sweep/summary.csv").read_text().splitlines())
    assert {row["log"] for row in rows} == {"point_001.h5", "point_002.h5"}


def test_a_run_says_when_no_worker_is_left_and_goes_on_with_a_new_one(run, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_REPLACEMENT_SECONDS", 0.1)
    scenario = small(counting(tmp_path, trouble="die once", note=str(tmp_path / "died")))
    told = []
    with without_nannies(1) as (client, start), warnings.catch_warnings():

        def show(message, *_):
            if "no worker left" in str(message):
                told.append(message)
                start()

        warnings.simplefilter("always")  # the run would wait for ever without its warning
        warnings.showwarning = show
        far = run(scenario, scheduler=client)
    assert len(told) == 1
    assert_same_data(far, run(scenario, workers=1))


def test_an_adaptive_cluster_grows_to_a_worker_for_each_long_drop(run, monkeypatch):
    """The study would take hours, and is stopped once the cluster has answered."""
    run(small(), workers=1)  # so that no job below waits for the compiler
    monkeypatch.setattr(jobs, "SECONDS", 0.05)
    monkeypatch.setattr(runner, "_ASKING_SECONDS", 0.1)
    sizes, absorb = [], runner.Study._absorb

    def watch(*arguments):
        absorb(*arguments)
        sizes.append(len(client.nthreads()))
        if sizes.count(4) > 20 or len(sizes) > 200:
            raise KeyboardInterrupt

    monkeypatch.setattr(runner.Study, "_absorb", watch)
    cell = small({"run.drops": 4, "run.intervals": 10**5, "frame.downlink_slots": 1})
    with of_threads(1) as threads, Client(threads, set_as_default=False) as client:
        threads.adapt(minimum=1, maximum=16, interval="100ms")
        with pytest.raises(KeyboardInterrupt):
            run(cell, scheduler=client)
        assert 4 <= sizes[-1] <= 6
        assert client.submit(int).result() == 0  # the scheduler has had our last messages
        assert not [key for key in threads.scheduler.tasks if "waiting" in key]


class Chatty(simulator.Scheme):
    def precode(self, slot):
        warnings.warn("from the scheme", stacklevel=1)
        return 0 * slot.estimate


def test_workers_in_threads_leave_the_users_warnings_alone(run):
    schemes = {"own": {"type": Chatty, "select": 1}}
    scenario = small({"run.drops": 8, "run.intervals": 300}, schemes=schemes)
    with of_threads(3) as threads, warnings.catch_warnings(record=True) as caught:
        for _ in range(2):
            run(scenario, scheduler=threads.scheduler_address)
        warnings.warn("the user's own", stacklevel=1)
    told = [str(each.message) for each in caught]
    assert told.count("from the scheme") == 2 and "the user's own" in told


def test_overlapping_jobs_each_record_their_own_warnings():
    """The first to begin is the first to end, which `catch_warnings` does not survive."""
    begun, ended, theirs = threading.Event(), threading.Event(), []

    def second():
        with recorded_warnings() as messages:
            begun.set()
            ended.wait()
            warnings.warn("second", stacklevel=1)
        theirs.extend(messages)

    thread = threading.Thread(target=second)
    with warnings.catch_warnings(record=True) as caught:
        with recorded_warnings() as ours:
            thread.start()
            begun.wait()
            warnings.warn("first", stacklevel=1)
        ended.set()
        thread.join()
        warnings.warn("later", stacklevel=1)
    assert (ours, theirs) == (["first"], ["second"])
    assert [str(each.message) for each in caught] == ["later"]
