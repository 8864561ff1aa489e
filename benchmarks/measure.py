"""One measurement in a process of its own, under a cap of time and memory; and tables of the results. Linux only."""

import multiprocessing
import os
import resource
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterable, Sequence
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

# Both tools get one core. This must come before NumPy is imported.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

TIME_OUT, OUT_OF_MEMORY = "time-out", "out of memory"


class Outcome(NamedTuple):
    seconds: float
    value: Any = None
    fault: str = ""


def measure(
    work: Callable[[], Any], warm_up: Callable[[], Any], *, seconds: float, gigabytes: float, repeats: int = 3
) -> Outcome:
    """The CPU time of `work`: the median of several fresh processes if it is under a second.

    `warm_up` runs first, untimed. It should solve another model, so that it pays for imports and caches no answer.
    """
    outcomes = [_once(work, warm_up, seconds, gigabytes)]
    if outcomes[0].seconds < 1 and not outcomes[0].fault:
        outcomes += [_once(work, warm_up, seconds, gigabytes) for _ in range(repeats - 1)]
    return sorted(outcomes, key=lambda outcome: outcome.seconds)[len(outcomes) // 2]


def cold_eval(*words: str) -> Outcome:
    """The CPU time of a whole `symdft eval`. Its value is the peak memory in GB; a refusal at a limit is a fault."""
    command = [sys.executable, "-m", "symdft", "eval", *words]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as child:
        _, status, used = os.wait4(child.pid, 0)
    if (code := os.waitstatus_to_exitcode(status)) not in (0, 3):
        raise subprocess.CalledProcessError(code, command)
    return Outcome(used.ru_utime + used.ru_stime, used.ru_maxrss / 2**20, "refused" if code else "")


def example_seconds() -> float:
    return sorted(cold_eval("x2000_mixed").seconds for _ in range(3))[1]


def peak_bytes(work: Callable[[], Any]) -> int:
    """The most that `work` holds at once in Python objects and NumPy arrays."""
    tracemalloc.start()
    work()
    return tracemalloc.get_traced_memory()[1]


def _once(work: Callable[[], Any], warm_up: Callable[[], Any], seconds: float, gigabytes: float) -> Outcome:
    receiver, sender = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.get_context("fork").Process(target=_child, args=(work, warm_up, gigabytes, sender))
    child.start()
    sender.close()
    try:
        receiver.recv()
        # A CPU timer in the child would make its clock tick coarsely, so it is watched from here.
        deadline = _cpu_seconds(child.pid) + seconds
        while not receiver.poll(0.1):
            if _cpu_seconds(child.pid) > deadline:
                return Outcome(seconds, fault=TIME_OUT)
        outcome = receiver.recv()
        return outcome if outcome.seconds < seconds else Outcome(seconds, fault=TIME_OUT)
    except EOFError:
        child.join()
        return Outcome(seconds, fault=f"exit {child.exitcode}")
    finally:
        child.kill()
        child.join()


def _cpu_seconds(pid: int | None) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def _child(work: Callable[[], Any], warm_up: Callable[[], Any], gigabytes: float, sender: Connection) -> None:
    silence = os.open(os.devnull, os.O_WRONLY)
    os.dup2(silence, 1)  # Storm logs from C++
    warm_up()
    in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (in_use + int(gigabytes * 2**30),) * 2)
    sender.send("warm")
    start, value, fault = time.process_time(), None, ""
    try:
        value = work()
    except MemoryError:
        fault = OUT_OF_MEMORY
    except Exception as error:
        fault = f"{type(error).__name__}: {' '.join(str(error).split())[:80]}"
    sender.send(Outcome(time.process_time() - start, value, fault))


def print_row(cells: Iterable[object]) -> None:
    print("| " + " | ".join(str(cell).replace("|", "\\|") for cell in cells) + " |", flush=True)


def print_head(title: str, columns: Sequence[str]) -> None:
    print(f"\n### {title}\n")
    print_row(columns)
    print("|" + "---|" * len(columns))


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"
