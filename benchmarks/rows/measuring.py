"""Run each piece of work in a process of its own, so that none warms or crowds another."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryFile
from threading import Timer
from time import perf_counter
from typing import Any, NamedTuple

BENCHMARKS = Path(__file__).resolve().parent.parent
DATA = BENCHMARKS.parent.parent / "shared" / "data"


class Skipped(Exception):
    """What the row needs is not here."""


class Failed(Exception):
    """A worker failed, or two answers differ."""


class Line(NamedTuple):
    """`met` is None where a peer was stopped too soon to tell."""

    work: str
    ours: str
    peer: str
    result: str
    target: str
    met: bool | None


@dataclass(frozen=True)
class Measured:
    """A whole process: its time on the clock, its peak resident memory and what it printed."""

    seconds: float
    megabytes: float
    output: str

    def __getitem__(self, name: str) -> Any:
        """A worker's last line is its answer, in JSON."""
        return self.answer[name]

    @cached_property
    def answer(self) -> Any:
        return json.loads(self.output.splitlines()[-1])


def measure(*command: object, patience: float = 900) -> Measured:
    words = [str(word) for word in command]
    print(f"  {' '.join(Path(word).name for word in words[1:])}", file=sys.stderr, flush=True)
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    with TemporaryFile("w+") as output, TemporaryFile("w+") as errors:
        began = perf_counter()
        process = subprocess.Popen(words, stdout=output, stderr=errors, env=environment)
        (watchdog := Timer(patience, process.kill)).start()
        try:
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode, seconds = os.waitstatus_to_exitcode(status), perf_counter() - began
        finally:
            watchdog.cancel()
            process.kill()
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            print(errors.read(), file=sys.stderr)
            ending = f"took over {patience:.0f} s" if seconds >= patience else f"exited with {process.returncode}"
            raise Failed(f"{Path(words[1]).name} {ending}")
        return Measured(seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024), output.read())


@dataclass(frozen=True)
class Bench:
    peers: Path | None
    quick: bool

    def data(self, name: str) -> Path:
        if not (DATA / name).exists():
            raise Skipped(f"there is no ../shared/data/{name}")
        return DATA / name

    def ours(self, worker: str, *arguments: object, patience: float = 900) -> Measured:
        return measure(sys.executable, BENCHMARKS / "workers" / f"{worker}.py", *arguments, patience=patience)

    def peer(self, worker: str, *arguments: object) -> Measured:
        return measure(self.peer_python, BENCHMARKS / "workers" / f"{worker}.py", *arguments)

    @cached_property
    def peer_python(self) -> Path:
        if self.peers is None or not self.peers.exists():
            raise Skipped("the peers are not installed; `make bench` installs them")
        ask = "from importlib.metadata import version; print(version('highspy'))"
        theirs = subprocess.run([self.peers, "-c", ask], capture_output=True, text=True).stdout.strip()
        if theirs != version("highspy"):
            raise Failed(f"the peers have highspy {theirs or 'missing'}, and tariffc has {version('highspy')}")
        return self.peers


def require(agreed: bool, difference: str) -> None:
    if not agreed:
        raise Failed(f"the answers differ: {difference}")


def figure(number: float) -> str:
    """To two digits, or whole."""
    return f"{number:,.0f}" if number >= 9.95 else f"{number:#.2g}"


def seconds(number: float) -> str:
    return f"{figure(number)} s"


def speed(ours: float, theirs: float) -> str:
    return f"{figure(theirs / ours)}× the speed"
