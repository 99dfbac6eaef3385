"""Real processes, killed in the middle. Each point's highest price is $40 plus its penalty."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import pandas as pd
import psutil
import pytest

import tariffc
from tariffc.studies.batch import cluster, tasks

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="these send POSIX signals")


def highest(table):
    return table.query("output == 'energy_price' and measure == 'highest'")["value"].tolist()


def wait_until(condition):
    deadline = time.monotonic() + 50
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT], ids=lambda stop: stop.name)
def test_a_stopped_sweep_leaves_no_worker_and_resumes(command, small_market, stop):
    tasks.software.cache_clear()  # The code may have been edited since the tests began.
    words = ["sweep", "small.rules", "--jobs", "2", "--out", "out", "--vary"]
    heed_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # A shell's background job ignores it.
    line = [sys.executable, "-m", "tariffc.cli", *words, "reserve_penalty=1..1500:1"]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True, preexec_fn=heed_ctrl_c) as sweep:
        try:
            wait_until(lambda: len(list(Path("out/points").glob("*.npz"))) >= 6)
            workers = psutil.Process(sweep.pid).children()
            sweep.send_signal(stop)
            said = sweep.communicate()[1]
        finally:
            sweep.kill()
    assert len(workers) == 2
    assert (sweep.returncode, said) == ((130, "interrupted\n") if stop == signal.SIGINT else (-stop, ""))
    wait_until(lambda: all(map(has_ended, workers)))
    kept = len(list(Path("out/points").glob("*.npz")))
    done = command(*words, f"reserve_penalty=1..{kept + 10}:1")
    assert "kept from an earlier sweep" in done.stdout
    assert highest(pd.read_csv("out/sweep.csv")) == list(range(41, kept + 51))


@pytest.mark.skipif(sys.platform != "linux", reason="only a forked worker has the patch")
def test_a_dead_workers_point_goes_to_another_and_a_deadly_one_is_given_up(command, small_market, monkeypatch):
    solve = tasks.Solving.run

    def deadly(self, plan, parameters, case):
        penalty = parameters["reserve_penalty"].versions[0].value
        if penalty == 3 or penalty == 2 and not Path("died").exists():
            Path(f"died{'' if penalty == 2 else ' again'}").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return solve(self, plan, parameters, case)

    words = ["sweep", small_market, "--vary", "reserve_penalty=1..5:1", "--out", "out"]
    with monkeypatch.context() as patch:
        patch.setattr(tasks.Solving, "run", deadly)
        done = command(*words)
    assert (done.exit_code, highest(pd.read_csv("out/sweep.csv"))) == (1, [41, 42, 44, 45])
    assert Path("died").exists() and "1 lost with their workers" in done.stdout
    assert "5 solved (4 kept" in command(*words).stdout


def test_without_dask_it_says_how_to_get_it(command, small_market, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    done = command("sweep", small_market, "--vary", "reserve_penalty=1,2", "--scheduler", "tcp://127.0.0.1:1")
    assert done.exit_code == 1 and "pip install 'tariffc[dask]'" in done.stderr


@pytest.fixture(scope="module")
def scheduler():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as local:
        yield local.scheduler_address


class TestOnDask:
    @pytest.fixture
    def workers(self, scheduler, tmp_path_factory):
        """Two, in a folder of their own, with no nanny to bring one back."""
        line = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler, "--host", "127.0.0.1", "--no-nanny"]
        line += ["--nthreads", "1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--local-directory", "."]
        started = [subprocess.Popen(line, cwd=tmp_path_factory.mktemp("w"), stderr=subprocess.DEVNULL) for _ in "12"]
        try:
            with pytest.importorskip("distributed").Client(scheduler, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=50)
            yield started
        finally:
            for worker in started:
                worker.kill()
                worker.wait()

    def test_a_scheduler_with_no_workers_is_reported(self, scheduler, small_market, monkeypatch):
        monkeypatch.setattr(cluster, "SECONDS_FOR_A_WORKER", 0.1)
        with pytest.raises(tariffc.TariffError, match="has no workers"):
            tariffc.sweep(small_market, {"reserve_penalty": 1}, scheduler=scheduler)

    def test_so_is_an_address_where_none_listens(self, scheduler, small_market, monkeypatch):
        monkeypatch.setattr(cluster, "SECONDS_TO_CONNECT", 0.2)
        with socket.socket() as deaf, pytest.raises(tariffc.TariffError, match="no Dask scheduler answers"):
            deaf.bind(("127.0.0.1", 0))
            tariffc.sweep(small_market, {"reserve_penalty": 1}, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")

    def test_it_outlives_a_worker_and_shares_no_files(self, scheduler, workers, small_market, monkeypatch):
        def meddle(work):
            if work.startswith("0 of 40"):
                shutil.rmtree(small_market.with_suffix(".case"))
                small_market.unlink()
            elif work.startswith("10 of 40"):
                workers[0].kill()

        tasks.software.cache_clear()  # The code may have been edited since the tests began.
        rules = tariffc.load(small_market)
        tables = {name: pd.read_csv(small_market.with_suffix(".case") / f"{name}.csv") for name in rules.plan.tables}
        sweep = tariffc.sweep(rules, {"reserve_penalty": "1..40:1"}, scheduler=scheduler, progress=meddle)
        assert highest(sweep.table) == list(range(41, 81))
        assert [worker.poll() for worker in workers] == [-signal.SIGKILL, None]

        monkeypatch.setattr(cluster, "software", lambda engine: tasks.software(engine) | {"tariffc": "99"})
        with pytest.raises(tariffc.TariffError, match="there and 99 here"):
            tariffc.sweep(rules, {"reserve_penalty": 1}, tables, scheduler=scheduler)
