"""A cluster whose scheduler is lost, or whose workers have other code. Each test starts its own, on this machine."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import pricing
from pricing.risk import cluster
from pricing.risk.book import Request
from tests.books import MARKET, priced, read

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="It has no signal that stops a process.")
ROOT = Path(pricing.__file__).parents[1]
# Generous, since a worker must load the package.
PATIENCE = 120


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        file = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", ROOT, "--port", "0", "--scheduler-file", file)
        self._wait(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def add_worker(self, code=ROOT):
        from distributed import Client

        with Client(self.address, set_as_default=False) as client:
            count = len(client.nthreads())
            worker = self._start("worker", code, self.address, "--nthreads", "1", "--no-nanny")
            self._wait(lambda: len(client.nthreads()) > count)
        return worker

    def _start(self, what, code, *arguments):
        line = [sys.executable, "-m", f"distributed.cli.dask_{what}", "--host", "127.0.0.1", "--no-dashboard"]
        line += ["--dashboard-address", "127.0.0.1:0", *map(str, arguments)]
        environment = os.environ | {"PYTHONPATH": str(code)}
        self.processes.append(subprocess.Popen(line, cwd=self.folder, env=environment, stderr=subprocess.DEVNULL))
        return self.processes[-1]

    @staticmethod
    def _wait(done):
        end = time.monotonic() + PATIENCE
        while not done():
            assert time.monotonic() < end
            time.sleep(0.1)


@pytest.fixture
def dask(tmp_path):
    started = Cluster(tmp_path)
    yield started
    for process in started.processes:
        process.kill()
        process.wait()


@pytest.fixture(scope="module")
def book():
    found = read("cp,K,T", *(f"C,{50 + number / 10},1" for number in range(1000)), market=MARKET)
    return found.trades, priced(found)


def edited_copy(folder):
    shutil.copytree(ROOT / "pricing", folder / "other/pricing", ignore=shutil.ignore_patterns("__pycache__"))
    with (folder / "other/pricing/engine.py").open("a") as file:
        file.write("# An edit that the version number does not show.\n")
    return folder / "other"


def no_package(folder):
    (folder / "bare").mkdir()
    (folder / "bare/pricing.py").write_text("raise ImportError")
    return folder / "bare"


@pytest.mark.parametrize("how", ["SIGKILL", "SIGSTOP"])
def test_a_lost_scheduler_loses_no_results(dask, book, how, monkeypatch):
    (trades, lines), found, told = book, [], []
    dask.add_worker()
    for each in cluster.price_on_cluster(trades, Request(), dask.address, told.append, cores=1):
        if not found:
            monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 2)
            dask.scheduler.send_signal(getattr(signal, how))
        found.append(each)
    assert sorted(found) == list(enumerate(lines))
    assert len(told) == 1 and "scheduler" in told[0] and "priced here" in told[0] and "The 0 trades" not in told[0]


def test_workers_with_other_code_or_none_are_refused(dask, book, tmp_path):
    for code in (ROOT, edited_copy(tmp_path), no_package(tmp_path)):
        dask.add_worker(code)
    with pytest.raises(pricing.CaseError) as refusal:
        next(cluster.price_on_cluster(book[0], Request(), dask.address))
    message = str(refusal.value)
    assert message.count("The worker at") == 2 and "its fingerprint is" in message
    assert "cannot import it" in message or "does not have" in message


def test_a_worker_that_joins_later_is_refused_too(dask, book, tmp_path, monkeypatch):
    (trades, lines), found, told = book, [], []
    good = dask.add_worker()

    def tell(text):
        told.append(text)
        monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 3)
        good.kill()

    for each in cluster.price_on_cluster(trades, Request(), dask.address, tell, cores=1):
        if not found:
            good.send_signal(signal.SIGSTOP)
            # The batches that it has finished can no longer be fetched.
            monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
            dask.add_worker(edited_copy(tmp_path))
        found.append(each)
    assert sorted(found) == list(enumerate(lines))
    assert "joined, and is refused: it has other code" in told[0] and "priced here" in told[1]


def test_another_version_is_refused_by_its_number():
    assert "version 0.9 of Pricing Workbench, and this is 1.0" in cluster.objection(("0.9", "abc"), ("1.0", "abc"))
    assert cluster.objection((None, None), ("1.0", "abc")) == "does not have Pricing Workbench"
    assert not cluster.objection((None, "abc"), ("1.0", "abc"))
