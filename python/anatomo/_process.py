"""Starts the command, shows its log, and ends it if Python is interrupted."""

import contextlib
import importlib.metadata
import operator
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from collections import deque
from collections.abc import Iterable
from pathlib import Path

# The command's last message starts so. With --log-times, the time and the rank come first.
ERROR_START = re.compile(r"(\S+ rank \d+: )?(error|stopped): ")
# What may follow that message: a rule above mpirun's own remarks, or advice on how to call the command from a shell.
ERROR_END = re.compile(r"^(-{20,}$|Usage: |For more information)", re.MULTILINE)
# So many lines of the log are quoted if the command fails without a message.
QUOTED_LINES = 25
# mpirun needs about two seconds to end its ranks.
LAUNCHER_PATIENCE_S = 4


class CommandError(RuntimeError):
    """The command failed. The exception's text is the command's own message.

    `exit_code` is 1 for an error, 2 for wrong options, and 75 for a run that stopped at a checkpoint on request.
    """

    def __init__(self, message: str, exit_code: int = 1) -> None:
        super().__init__(message)
        self.exit_code = exit_code


def execute(arguments: list[str], ranks: int) -> str:
    """Runs the command on so many ranks, and returns its standard output."""
    if operator.index(ranks) < 1:
        raise ValueError(f"ranks is {ranks}; it must be 1 or more")
    # Without --alone, a notebook that runs in a Slurm step of several tasks would wait for the other tasks.
    start = [find_program(), "--alone"] if ranks == 1 else [*find_launcher(), "-n", str(ranks), find_program()]

    # The output goes to a file: a pipe would fill up, and block the command, while the log is being read.
    with tempfile.TemporaryFile() as output:
        with subprocess.Popen(
            start + arguments,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
        ) as process:
            try:
                message, last_lines = follow_log(process.stderr or ())
                exit_code = process.wait()
            except BaseException:
                end(process, is_launcher=ranks > 1)
                raise
        if exit_code != 0:
            raise CommandError(message or f"{how_it_ended(exit_code)}\n{last_lines}".strip(), exit_code)
        output.seek(0)
        return output.read().decode("utf-8", errors="replace")


def find_program() -> str:
    """The command that ANATOMO_BINARY names, else the one installed with this package, else the one on PATH."""
    if named := os.environ.get("ANATOMO_BINARY"):
        if found := shutil.which(named):
            return found
        raise FileNotFoundError(f"ANATOMO_BINARY is {named}, which is not a program")
    # A notebook's environment is often not activated, so its programs are not on PATH.
    with contextlib.suppress(importlib.metadata.PackageNotFoundError):
        for file in importlib.metadata.files("anatomo") or ():
            if file.name == "anatomo" and Path(file.locate()).is_file():
                return str(Path(file.locate()).resolve())
    if found := shutil.which("anatomo"):
        return found
    raise FileNotFoundError("the anatomo command was not found: install it with pip, or name it in ANATOMO_BINARY")


def find_launcher() -> list[str]:
    launcher = shlex.split(os.environ.get("ANATOMO_LAUNCHER", "")) or ["mpirun"]
    if not shutil.which(launcher[0]):
        raise FileNotFoundError(f"{launcher[0]} was not found: use ranks=1, or name a launcher in ANATOMO_LAUNCHER")
    return launcher


def follow_log(lines: Iterable[str]) -> tuple[str, str]:
    """Shows each line as it comes, up to an error message. Returns that message, and the last lines before it."""
    shown: deque[str] = deque(maxlen=QUOTED_LINES)
    error: list[str] = []
    for line in lines:
        if error:
            error.append(line)
        elif label := ERROR_START.match(line):
            error.append(line[label.end() :])
        else:
            shown.append(line)
            print(line, end="", file=sys.stderr, flush=True)
    return ERROR_END.split("".join(error))[0].strip(), "".join(shown)


def how_it_ended(exit_code: int) -> str:
    if exit_code == -signal.SIGKILL:
        return "the command was killed, perhaps for lack of memory"
    if exit_code < 0:
        return f"the command was ended by signal {-exit_code}"
    return f"the command ended with exit code {exit_code}"


def end(process: subprocess.Popen[str], is_launcher: bool) -> None:
    """Ends the command and waits for it. Its files appear whole or not at all, so it can be killed at any moment."""
    try:
        # Ctrl-C and Jupyter's stop button reach mpirun too. It gets time first, since at a second signal it may
        # leave without waiting for its ranks.
        if is_launcher and not ends_soon(process):
            process.terminate()
            ends_soon(process)
    finally:
        process.kill()
        process.wait()


def ends_soon(process: subprocess.Popen[str]) -> bool:
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(LAUNCHER_PATIENCE_S)
    return process.poll() is not None
