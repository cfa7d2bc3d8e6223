"""A signal may come at any line, so each line in turn gets one."""

import shutil
import signal
import sys
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import pytest
from support.runs import cycles, summary

from rsm_scheduler.cli import init
from rsm_scheduler.cli.running import run_to_folder
from rsm_scheduler.config.load import load_config
from rsm_scheduler.simulation.run import simulate

WRITERS = ("running.py", "run_log.py", "run_folder.py", "replacing.py", "interrupts.py")


@pytest.fixture(autouse=True)
def as_in_a_terminal():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.fixture
def short_run(write_config):
    config = load_config(write_config(simulation={"mission": "land", "cycles": 2}))
    return config, list(simulate(config))


def signalled(work, files, lines):
    """Runs it with Ctrl-C at some of the lines that it passes in those files. Was there one?"""
    passed, sent = count(), []

    def trace(frame, event, _):
        if not frame.f_code.co_filename.endswith(files):
            return None
        if event == "line" and next(passed) in lines:
            sent.append(True)
            signal.raise_signal(signal.SIGINT)
        return trace

    previous, heard = sys.gettrace(), False
    sys.settrace(trace)
    try:
        work()
    except KeyboardInterrupt:
        heard = True
    finally:
        sys.settrace(previous)
    assert heard == bool(sent)
    return heard


@pytest.mark.parametrize("replaces_others", [False, True])
def test_a_run_folder_is_whole_wherever_the_signal_comes(short_run, tmp_path, replaces_others):
    config, results = short_run
    earlier, out, lengths = tmp_path / "earlier", tmp_path / "out", set()
    earlier.mkdir()
    if replaces_others:
        run_to_folder(config, results * 2, 4, earlier)
    for line in range(1000):
        shutil.copytree(earlier, out)
        if not signalled(lambda: run_to_folder(config, results, 2, out), WRITERS, [line]):
            break
        written = [it for it in (out, out / "unfinished") if it.exists() and any(it.iterdir())]
        for folder in written:
            assert summary(folder)["cycles"] == len(cycles(folder))
            assert summary(folder)["interrupted"] or len(cycles(folder)) in (2, 4)
            assert (folder / "config.yaml").exists()
            lengths.add(len(cycles(folder)))
        assert not replaces_others or not summary(out)["interrupted"]
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
        shutil.rmtree(out)
    assert line < 999 and lengths >= {1, 2}


def test_further_signals_do_not_cut_the_summary_short(short_run, tmp_path):
    config, results = short_run

    def cut_short():
        yield results[0]
        signal.raise_signal(signal.SIGINT)
        pytest.fail("a cycle that is being computed is not waited for")

    def work():
        run_to_folder(config, cut_short(), 2, tmp_path / "out")

    assert signalled(work, ("verdict.py",), range(1000))
    assert summary(tmp_path / "out")["cycles"] == len(cycles(tmp_path / "out")) == 1


def test_a_signal_that_a_library_swallows_still_ends_the_run(short_run, tmp_path):
    config, results = short_run

    def careless():
        for result in results:
            with pytest.raises(KeyboardInterrupt):
                signal.raise_signal(signal.SIGINT)
            yield result

    with pytest.raises(KeyboardInterrupt):
        run_to_folder(config, careless(), 2, tmp_path / "out")
    assert summary(tmp_path / "out")["interrupted"] and len(cycles(tmp_path / "out")) == 1


def test_a_run_needs_no_main_thread(short_run):
    config, results = short_run
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(run_to_folder, config, results, 2, None).result()["cycles"] == 2


def test_a_draft_is_whole_or_absent_wherever_the_signal_comes(tmp_path):
    rows = (f"{step / 10},gps,{step % 3 / 10},{step % 7 / 10}\n" for step in range(60))
    (table := tmp_path / "log.csv").write_text("time,sensor,x,y\n" + "".join(rows))
    out, drafts = tmp_path / "draft.yaml", set()
    arguments = Namespace(
        recording=[table], out=out, truth=None, namespace="", column=[], anchors=None
    )
    for line in range(100):
        if not signalled(lambda: init.run(arguments), ("cli/init.py",), [line]):
            break
        drafts.add(out.read_text() if out.exists() else None)
        out.unlink(missing_ok=True)
    assert drafts == {None, out.read_text()}
