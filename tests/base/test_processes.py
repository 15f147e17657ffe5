"""Worker processes started from a user's script. These are always spawned, as on Windows and macOS."""

import os
import subprocess
import sys
import textwrap
import time

import psutil
import pytest
from helpers import ready

from ncg_cad.base.parallel import core_count, parallel_map, preload_worker, submit_to_preloaded
from ncg_cad.base.processes import Worker, WorkerLostError

pytestmark = pytest.mark.outside

needs_two_cores = pytest.mark.skipif(core_count() < 2, reason="one core takes no workers")
posix = pytest.mark.skipif(os.name != "posix", reason="needs a shell script, or fork")
START = "import os, sys, time\nfrom ncg_cad.base.processes import Worker, allow_forking, can_fork\n"


@pytest.fixture
def script(tmp_path):
    def write(text):
        (path := tmp_path / "script.py").write_text(START + textwrap.dedent(text), encoding="utf-8")
        return [sys.executable, str(path)]

    return write


def printed(command, **options):
    result = subprocess.run(command, capture_output=True, text=True, timeout=120, **options)
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout.split()


def test_a_script_needs_no_main_guard(script):
    text = f"""
        import ncg_cad as ncg
        print("begun")
        print(ncg.sweep({str(ready("elliptical-pair"))!r}, {{"stage1.teeth": [21, 23]}}).report()["ok"])
    """
    assert printed(script(text)) == ["begun", "True"]


@posix
def test_a_host_with_threads_is_not_forked(script):
    text = """
        import threading
        threading.Thread(target=time.sleep, args=(60,), daemon=True).start()
        os.register_at_fork(before=lambda: print("forked"))
        allow_forking()
        with Worker(os.getpid) as worker:
            print(worker() != os.getpid())
    """
    assert printed(script(text)) == ["True"]


@pytest.mark.parametrize("start", ["allow_forking()", ""], ids=["as a command", "as a script"])
def test_no_worker_outlives_a_killed_parent(start, script):
    text = f"""
        {start}
        workers = [Worker(lambda seconds: time.sleep(seconds)) for _ in range(2)]
        print(workers[0](0), workers[1](0), flush=True)
        workers[0](100)
    """
    with subprocess.Popen(script(text), stdout=subprocess.PIPE) as parent:
        parent.stdout.readline()
        children = psutil.Process(parent.pid).children(recursive=True)
        parent.kill()

    def is_alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    deadline = time.monotonic() + 30
    while any(map(is_alive, children)) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert len(children) >= 2
    assert not any(map(is_alive, children))


@posix
@pytest.mark.parametrize("name", ["python3", "FreeCAD"], ids=["dies at its start", "is no Python"])
def test_work_runs_in_the_calling_process_if_no_worker_can_start(name, script, tmp_path):
    (program := tmp_path / name).write_text(f"#!/bin/sh\ntouch {tmp_path}/ran\nexit 1\n")
    program.chmod(0o755)
    text = f"""
        sys.executable, large = {str(program)!r}, bytes(5_000_000)
        with Worker(lambda: (os.getpid(), large)) as worker:
            print(worker()[0] == os.getpid())
    """
    assert printed(script(text)) == ["True"]
    assert (tmp_path / "ran").exists() == (name == "python3")


def test_a_worker_imports_from_the_parents_path_and_not_the_current_folder(script, tmp_path):
    for folder, name, text in (
        ("more", "ours", "from os import getpid\ndef pid(): return getpid()"),
        ("here", "pickle", "1/0"),
    ):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / f"{name}.py").write_text(text)
    text = f"""
        sys.path.append({str(tmp_path / "more")!r})
        with Worker("ours:pid") as worker:
            print(worker() != os.getpid())
    """
    assert printed(script(text), cwd=tmp_path / "here") == ["True"]


def test_a_worker_that_dies_during_a_call_raises_an_error():
    with Worker(os._exit) as worker, pytest.raises(WorkerLostError):
        worker(1)


@pytest.mark.parametrize("payload_size", [0, 5_000_000], ids=["while receiving", "while sending"])
def test_a_worker_that_is_closed_as_it_starts_ends_its_call_with_an_error(payload_size, script):
    text = f"""
        from concurrent.futures import ThreadPoolExecutor
        payload = bytes({payload_size})
        with ThreadPoolExecutor(1) as thread, Worker(lambda: time.sleep(100) or payload) as worker:
            call = thread.submit(worker)
            time.sleep(0.01)
        print(type(call.exception()).__name__)
    """
    assert printed(script(text)) == ["WorkerLostError"]


@needs_two_cores
@pytest.mark.parametrize(
    "wait",
    ["Worker(time.sleep)(1000)", "parallel_map(time.sleep, [1000, 1000], use_processes=True)"],
    ids=["one", "many"],
)
def test_ctrl_c_ends_a_wait_for_workers(wait, script):
    """A notebook on Windows interrupts in this way, which by itself wakes no thread."""
    text = f"""
        import _thread, threading
        from ncg_cad.base.parallel import parallel_map
        threading.Timer(2, _thread.interrupt_main).start()
        try:
            {wait}
        except KeyboardInterrupt:
            print("interrupted")
    """
    assert printed(script(text)) == ["interrupted"]


@needs_two_cores
def test_an_error_in_a_job_is_raised_in_the_calling_process():
    with pytest.raises(ZeroDivisionError):
        parallel_map(lambda x: 1 / x, [1, 0, 2], use_processes=True)


def test_a_call_runs_in_another_process_only_while_its_worker_is_preloaded():
    with preload_worker("os:getpid"):
        assert submit_to_preloaded("os:getpid")() != os.getpid()
    assert submit_to_preloaded("os:getpid")() == os.getpid()


@pytest.mark.parametrize("spawn", ["", "1"], ids=["default", "spawned"])
def test_build_and_sweep_succeed_with_default_and_spawned_workers(spawn, tmp_path):
    small = [str(ready("elliptical-pair")), "-o", str(tmp_path), "--json"]
    for arguments in (["build", *small], ["sweep", *small, "--vary", "stage1.teeth=21,23"]):
        assert "true," in printed([sys.executable, "-m", "ncg_cad", *arguments], env=os.environ | {"NCG_SPAWN": spawn})
