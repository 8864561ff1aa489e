"""A limit on the time of a computation that has no checkpoints of its own, such as one inside sympy."""

import ctypes
import signal
import sys
import threading
from collections.abc import Callable
from types import FrameType
from typing import TypeVar

from symdft.errors import Stopped

Answer = TypeVar("Answer")


class _Imports:
    """An import that is cut short leaves its package broken for good, and on a cold machine sympy's takes seconds."""

    def __init__(self) -> None:
        self._loaded = len(sys.modules)

    def are_over(self, frame: FrameType | None) -> bool:
        """Whether the computation at `frame` has imported nothing since the last look."""
        before, self._loaded = self._loaded, len(sys.modules)
        while frame and frame.f_globals is not globals():
            if frame.f_code.co_filename.startswith("<frozen importlib"):
                self._loaded = 0  # so that the next look finds a change too
                return False
            frame = frame.f_back
        return self._loaded == before


def within(seconds: float, compute: Callable[[], Answer]) -> Answer:
    """`compute()`, or Stopped after this long. Unlike a signal it works in any thread, and calls may nest."""

    class Expired(BaseException):
        """Not an Exception, which sympy would catch; and this call's own, so that no inner call catches it."""

    thread, finished, guard = ctypes.c_ulong(threading.get_ident()), threading.Event(), threading.Lock()
    imports = _Imports()

    def watch() -> None:
        wait = min(seconds, threading.TIMEOUT_MAX)
        while not finished.wait(wait):
            with guard:
                if not finished.is_set() and imports.are_over(sys._current_frames().get(thread.value)):
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(Expired))
            wait = 0.5  # again, in case a finaliser swallowed it

    try:
        try:
            threading.Thread(target=watch, daemon=True).start()
            return compute()
        finally:
            with guard:
                finished.set()
    except (Expired, SystemError) as error:
        finished.set()
        cause: BaseException = error
        while isinstance(cause, SystemError) and cause.__cause__:  # NumPy wraps what interrupts a product of objects
            cause = cause.__cause__
        raise Stopped(f"no answer in {seconds:g} s") if isinstance(cause, Expired) else cause from None


def by_alarm(seconds: float, compute: Callable[[], Answer]) -> Answer:
    """As `within`, but by a signal where one is free: nothing else stops a single operation on huge integers."""
    if not hasattr(signal, "setitimer") or threading.current_thread() is not threading.main_thread():
        return within(seconds, compute)
    if signal.getitimer(signal.ITIMER_VIRTUAL)[0]:  # an outer call's, or the program's own
        return compute()

    class Expired(BaseException):
        """Not an Exception, which sympy would catch."""

    imports = _Imports()

    def ring(_: int, frame: FrameType | None) -> None:
        if imports.are_over(frame):
            raise Expired

    before = signal.signal(signal.SIGVTALRM, ring)
    try:
        try:
            signal.setitimer(signal.ITIMER_VIRTUAL, seconds, 0.5)
            return compute()
        finally:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            signal.signal(signal.SIGVTALRM, before or signal.SIG_DFL)
    except Expired:
        raise Stopped(f"no answer in {seconds:g} s") from None
