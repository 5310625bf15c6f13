import json
import os
import subprocess
import sys
import time
from concurrent.futures import BrokenExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

import qmimo as qm

H = np.random.default_rng(0).normal(size=(70, 4, 2))
LINK = qm.Link(channel=H, snr_db=3, bits=2)
STUDY = {"link": LINK, "method": "zf", "snr_db": [0, 5], "vectors": 300}

SCRIPT = """
import os, sys, time, numpy as np, qmimo as qm
def slow(H, r, **known):
    time.sleep(float(os.environ["PAUSE"]))
    return qm.detect(H, r, method="ep" if "a" in {"a", "b", "c"} else "zf", **known)
link = qm.Link(channel=np.random.default_rng(0).normal(size=(70, 4, 2)), snr_db=3)
table = qm.sweep(link, slow, snr_db=[0, 20], vectors=20_000, min_errors=300,
                 checkpoint=sys.argv[1], workers=int(sys.argv[2]))
print(table.rows, [result.mse for result in table.results])
"""


def test_a_killed_sweep_ends_with_the_same_numbers(tmp_path):
    path = tmp_path / "study.json"

    def start(file, workers, pause):
        command = [sys.executable, "-c", SCRIPT, file, workers]
        env = os.environ | {"PAUSE": pause}
        return subprocess.Popen(command, env=env, stdout=subprocess.PIPE)

    def saved():
        return (
            json.loads(path.read_text())["rows"][1]["vectors"] if path.exists() else 0
        )

    with start(path, "2", "0.3") as first:
        while not saved() and first.poll() is None:
            time.sleep(0.05)
        workers = psutil.Process(first.pid).children(recursive=True)
        first.kill()
    assert 0 < saved() < 20_000 and workers
    resumed = start(path, "1", "0").communicate()[0]
    assert resumed == start(tmp_path / "whole.json", "1", "0").communicate()[0] != b""
    left = psutil.wait_procs(workers, timeout=3)[1]
    assert all(worker.status() == psutil.STATUS_ZOMBIE for worker in left)


def test_an_interrupt_loses_no_finished_block(tmp_path, monkeypatch):
    calls = []

    def detect(H, r, **options):
        calls.append(len(r))
        if len(calls) == 6:
            raise KeyboardInterrupt
        return qm.detect(H, r, **options)

    expected = qm.sweep(**STUDY).rows
    monkeypatch.setattr("qmimo.simulation.run.detect", detect)
    with pytest.raises(KeyboardInterrupt):
        qm.sweep(**STUDY, checkpoint=tmp_path / "study.json")
    assert qm.sweep(**STUDY, checkpoint=tmp_path / "study.json").rows == expected
    assert calls[6:] == [2, 2, 50]


def assert_refused(path, cause, **changes):
    before = path.read_bytes()
    with pytest.raises(ValueError, match=cause):
        qm.sweep(**STUDY | changes, checkpoint=path)
    assert path.read_bytes() == before


@pytest.fixture
def path(tmp_path):
    qm.sweep(**STUDY, checkpoint=tmp_path / "study.json")
    return tmp_path / "study.json"


@pytest.mark.parametrize(
    "change",
    [
        {"link": LINK.replace(bits=3)},
        {"link": LINK.replace(channel=H[::-1])},
        {"link": LINK.replace(prior=qm.pam(4))},
        {"link": LINK.replace(gain_control="antenna")},
        {"seed": 1},
        {"vectors": 301},
        {"min_errors": 5},
        {"method": "mrc"},
        {"snr_db": [5, 0]},
        {"damping": 0.5},
    ],
)
def test_other_settings_are_refused(path, change):
    assert_refused(path, f"differs in: {next(iter(change))}", **change)


def test_a_changed_detector_of_the_package_is_noticed(path, monkeypatch):
    def other(H, r, method, **known):
        return qm.detect(H, r, method="mrc", **known)

    monkeypatch.setattr("qmimo.simulation.run.detect", other)
    assert_refused(path, "gave other results")


def test_a_damaged_or_foreign_file_is_refused(path):
    good = path.read_bytes()
    for content in b"", b"[1]", b"{}", b"\xff\x00", b"a,b\n", good[:-9]:
        path.write_bytes(content)
        assert_refused(path, "damaged, or is not")
    path.write_bytes(good.replace(b'"vectors": 300', b'"vectors": 250'))
    assert_refused(path, "checksum")
    path.write_bytes(good.replace(b'"version": 1', b'"version": 2'))
    assert_refused(path, "newer qmimo")


def test_an_edit_to_a_module_that_a_function_imports_is_noticed(tmp_path, monkeypatch):
    def mine(H, r, **known):
        import my_settings

        return qm.detect(H, r, method=my_settings.METHOD, **known)

    monkeypatch.setitem(sys.modules, "my_settings", SimpleNamespace(METHOD="zf"))
    qm.sweep(**STUDY | {"method": mine}, checkpoint=(path := tmp_path / "study.json"))
    sys.modules["my_settings"].METHOD = "mrc"
    assert_refused(path, "function that gave other results", method=mine)


def test_a_function_may_be_rewritten_if_its_results_stay(tmp_path):
    def before(H, r, **known):
        return qm.detect(H, r, method="zf", **known)

    def after(H, r, **known):
        sizes.append(len(r))
        return before(H, r, **known)

    path, sizes = tmp_path / "study.json", []
    old, new = (
        qm.sweep(**STUDY | {"method": f}, checkpoint=path) for f in (before, after)
    )
    assert [r.mse for r in old.results] == [r.mse for r in new.results]
    assert sizes == [2, 2, 250, 250]


def test_a_function_that_draws_at_random_resumes_if_its_error_rate_stays(tmp_path):
    rng = np.random.default_rng(0)

    def erring(share):
        def detector(H, r, **known):
            x = qm.detect(H, r, method="zf", **known).symbols
            return np.where(rng.random(x.shape) < share, -x, x)

        return detector

    path = tmp_path / "study.json"
    old, new = (
        qm.sweep(**STUDY | {"method": erring(0.05)}, checkpoint=path) for _ in range(2)
    )
    assert [r.errors for r in old.results] == [r.errors for r in new.results]
    assert_refused(path, "other results", method=erring(0.6))


def test_a_file_that_another_program_holds_open_is_saved_later(tmp_path, monkeypatch):
    replace, calls = Path.replace, []

    def held(draft, path):
        calls.append(path)
        if len(calls) not in (2, 8):  # at the start and at the end, a second try works
            raise PermissionError
        return replace(draft, path)

    monkeypatch.setattr(Path, "replace", held)
    monkeypatch.setattr("qmimo.simulation.checkpoint.SECONDS", 0)
    qm.sweep(**STUDY, checkpoint=(path := tmp_path / "study.json"))
    assert [row["vectors"] for row in json.loads(path.read_text())["rows"]] == [300] * 2
    assert list(tmp_path.iterdir()) == [path]


def test_a_dead_worker_is_reported_and_the_finished_rows_are_kept(tmp_path):
    def dying(H, r, **known):
        if len(r) > 2:
            os._exit(1)
        return qm.detect(H, r, **known)

    path = tmp_path / "study.json"
    with pytest.raises(BrokenExecutor):
        qm.sweep(LINK, ["zf", dying], vectors=300, workers=2, checkpoint=path)
    assert [row["vectors"] for row in json.loads(path.read_text())["rows"]] == [300, 0]
