"""Long runs whose processes die, or that share a folder. The processes are real."""

import json
import logging
import os
import pickle
import signal
import subprocess
import sys
import time
from functools import partial
from logging.handlers import BufferingHandler
from pathlib import Path

import pytest

from targetfactor import DataWarning, InputError, backtest
from targetfactor.cli import main
from targetfactor.evaluation import cluster
from targetfactor.evaluation.parallel import RunSettings, run_pieces

PIECES, SQUARES = [0, 1, 2, 3], [0, 1, 4, 9]
ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def run(work, *, jobs=1, scheduler=None, resume=None):
    settings = RunSettings(jobs=jobs, scheduler=scheduler, resume=resume, progress=False)
    return run_pieces(work, PIECES, settings, heavy=False)


@pytest.fixture
def start():
    """Starts Python with some arguments, and ends those processes afterwards."""
    processes = []

    def started(*arguments, **options):
        processes.append(subprocess.Popen([sys.executable, *map(str, arguments)], **options))
        return processes[-1]

    yield started
    for process in processes:
        process.kill()
        process.communicate()


@pytest.mark.slow
def test_the_run_goes_on_when_the_worker_that_holds_its_data_dies(tmp_path):
    distributed = pytest.importorskip("distributed")
    died = tmp_path / "died"

    def dies_once(piece):
        if piece == 2 and not died.exists():
            died.touch()
            os._exit(1)
        return piece**2

    def fails(piece):
        raise TimeoutError("of the work's own")

    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as local:
        assert run(dies_once, scheduler=local.scheduler_address) == SQUARES
        assert died.exists()
        with pytest.raises(TimeoutError, match="of the work's own"):
            run(fails, scheduler=local.scheduler_address)

        local.scheduler.allowed_failures = 0
        with pytest.raises(InputError, match="died on the same part"):
            run(lambda piece: os._exit(1), scheduler=local.scheduler_address)


@pytest.mark.slow
def test_a_users_own_client_is_used_and_left_open(monthly, tmp_path):
    distributed = pytest.importorskip("distributed")
    job = partial(backtest, monthly, "y", models="ar", first_origin="2009-06")
    options = {"n_workers": 1, "processes": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(**options, protocol="tcp://", host="127.0.0.1") as client:
        tasks = client.cluster.scheduler.transition_counter
        found = job(scheduler=client, resume=tmp_path / "parts")
        assert client.cluster.scheduler.transition_counter > tasks
        assert client.submit(abs, -2).result() == 2
        address = client.scheduler.address
    assert found.forecasts.equals(job().forecasts)
    assert pickle.loads(pickle.dumps(found.settings))["scheduler"] == address
    found.save(tmp_path)
    assert json.loads((tmp_path / "run.json").read_bytes())["settings"]["scheduler"] == address
    with pytest.raises(InputError, match="Client that is closed"):
        job(scheduler=client)
    with pytest.raises(InputError, match="an address in quotes or a Dask Client, not 8786"):
        job(scheduler=8786)


def address_of(scheduler, file):
    while scheduler.poll() is None:
        try:
            return json.loads(file.read_text("utf-8"))["address"]
        except (OSError, ValueError):
            time.sleep(0.02)
    raise AssertionError("the scheduler did not start")


def square_and_kill(victim, out, test_process, piece):
    """On a worker, whichever piece comes second kills that process, once the first is kept."""
    if os.getpid() != test_process:
        if (out / "begun").exists():
            while not any(out.glob(".parts/*/*.json")):
                time.sleep(0.01)
            os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
        (out / "begun").touch()
    return piece**2


@pytest.mark.slow
def test_a_dying_scheduler_gives_one_message_on_how_to_resume(tmp_path, start, monkeypatch):
    pytest.importorskip("distributed")
    file, out = tmp_path / "scheduler.json", tmp_path / "out"
    options = [*ON_LOOPBACK, "--scheduler-file", file]
    scheduler = start("-m", "distributed.cli.dask_scheduler", "--port", 0, *options)
    address, pid = address_of(scheduler, file), scheduler.pid

    with monkeypatch.context() as patch, pytest.raises(InputError, match="has no workers"):
        patch.setattr(cluster, "_WORKER_SECONDS", 0)
        patch.setattr(cluster, "_POLL_SECONDS", 0.01)
        run(abs, scheduler=address)

    root = Path(__file__).parents[2]  # from which the worker can import this file
    start("-m", "distributed.cli.dask_worker", "--no-nanny", "--nthreads", 1, *options, cwd=root)
    logged = BufferingHandler(1000)
    monkeypatch.setattr(logging.getLogger("distributed.client"), "handlers", [logged])
    work = partial(square_and_kill, pid, out, os.getpid())
    with pytest.raises(InputError, match=r"Lost the Dask .* 1 of 4 parts .* same command again"):
        run(work, scheduler=address, resume=out)
    assert not logged.buffer
    with pytest.warns(DataWarning, match="Resumed: 1 of 4"):
        assert run(work, resume=out) == SQUARES


@pytest.mark.slow
def test_a_dying_process_on_this_machine_gives_one_message():
    with pytest.raises(InputError, match=r"A worker process died.*With --out"):
        run(lambda piece: os._exit(1), jobs=2)


# Keeps one part, says so, and goes on when it is given a line.
PAUSING_RUN = """
from targetfactor.evaluation.checkpoints import deleting_own_checkpoints
from targetfactor.evaluation.parallel import RunSettings, run_pieces

def work(piece):
    if piece == 1:
        print("paused", flush=True)
        input()
    return piece

with deleting_own_checkpoints():
    settings = RunSettings(jobs=1, scheduler=None, resume="out", progress=False)
    print(run_pieces(work, [0, 1, 2], settings, heavy=False))
"""


@pytest.fixture
def paused(start, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def paused_run():
        process = start("-c", PAUSING_RUN, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        assert process.stdout.readline() == "paused\n"
        return process

    return paused_run


def finish(process):
    process.stdin.write("\n")
    process.stdin.flush()
    assert process.stdout.readline() == "[0, 1, 2]\n" and process.wait() == 0


@pytest.mark.slow
def test_a_finishing_run_deletes_only_its_own_parts(paused, tmp_path):
    other, parts = paused(), tmp_path / "out/.parts"
    [kept] = parts.glob("*/0.json")
    users = {parts / "notes.txt", kept.with_name("mine.json")}
    for path in users:
        path.touch()
    line = "backtest us-macro --target unemp --models mean --first-origin 2008Q1 --out out"
    with pytest.raises(SystemExit, match="0"):
        main(line.split())
    assert set(parts.rglob("*")) == {kept, kept.parent, *users}
    finish(other)
    assert set(parts.rglob("*")) == {kept.parent, *users}


@pytest.mark.slow
def test_the_same_run_twice_at_once(paused, tmp_path):
    first, second = paused(), paused()
    finish(second)
    assert not (tmp_path / "out/.parts").exists()
    finish(first)
    assert not (tmp_path / "out/.parts").exists()
