"""An interrupt ends the command, and the run can be resumed."""

import os
import signal
import sys
import time
from pathlib import Path

import pytest

import anatomo

# So many that the run is still going when it is interrupted.
ENDLESS = 100


def descendants(pid):
    children = [
        int(child) for path in Path(f"/proc/{pid}/task").glob("*/children") for child in path.read_text().split()
    ]
    return children + [each for child in children for each in descendants(child)]


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


class Interrupter:
    """Stands for standard error, and interrupts Python once the log shows that a checkpoint has been written."""

    def __init__(self, reaches_child):
        self.reaches_child = reaches_child
        self.processes = []

    def write(self, text):
        if "wrote" in text and "iteration-0000.h5" in text:
            self.processes = descendants(os.getpid())
            # The command is held still, so that it cannot finish first. A launcher must stay awake to end its ranks.
            for pid in self.processes[1:] or self.processes:
                os.kill(pid, signal.SIGSTOP)
            if self.reaches_child:
                os.kill(self.processes[0], signal.SIGINT)
            raise KeyboardInterrupt

    def flush(self):
        pass


# Ctrl-C and Jupyter's stop button signal Python's child too; other tools interrupt Python alone.
@pytest.mark.skipif(not Path("/proc/thread-self/children").exists(), reason="processes are listed through /proc")
@pytest.mark.parametrize(("ranks", "reaches_child"), [(1, False), (2, True), (2, False)])
def test_an_interrupt_leaves_no_process_and_a_run_that_resumes(study, coarse, monkeypatch, ranks, reaches_child):
    interrupter = Interrupter(reaches_child)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(sys, "stderr", interrupter)
        anatomo.invert(*study.tables, out="run", config=coarse, iterations=ENDLESS, ranks=ranks, verbose=True)

    assert len(interrupter.processes) >= ranks
    # On a busy machine the ranks may outlast their launcher for a moment.
    deadline = time.monotonic() + 20
    while any(map(is_running, interrupter.processes)):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    assert os.listdir() == ["run"]
    assert Path("run/inputs/picks.csv").exists()
    assert not Path("run/result.h5").exists()

    reached = len(list(Path("run/checkpoints").glob("*.h5")))
    resumed = anatomo.invert(*study.tables, out="run", config=coarse, iterations=reached, resume=True)
    assert len(resumed.events) == study.picks.event.nunique()
