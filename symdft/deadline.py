"""A limit on the time of a computation that has no checkpoints of its own, such as one inside sympy."""

import ctypes
import signal
import threading
from collections.abc import Callable
from typing import TypeVar

Answer = TypeVar("Answer")


def within(seconds: float, compute: Callable[[], Answer]) -> Answer:
    """`compute()`, or TimeoutError after this long. Unlike a signal it works in any thread, and calls may nest."""

    class Expired(BaseException):
        """Not an Exception, which sympy would catch; and this call's own, so that no inner call catches it."""

    thread, finished, guard = ctypes.c_ulong(threading.get_ident()), threading.Event(), threading.Lock()

    def watch() -> None:
        wait = seconds
        while not finished.wait(wait):
            with guard:
                if not finished.is_set():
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
        raise TimeoutError if isinstance(cause, Expired) else cause from None


def by_alarm(seconds: float, compute: Callable[[], Answer]) -> Answer:
    """As `within`, but by a signal where one is free: nothing else stops a single operation on huge integers."""
    if not hasattr(signal, "setitimer") or threading.current_thread() is not threading.main_thread():
        return within(seconds, compute)
    if signal.getitimer(signal.ITIMER_VIRTUAL)[0]:  # an outer call's, or the program's own
        return compute()

    class Expired(BaseException):
        """Not an Exception, which sympy would catch."""

    def ring(*_: object) -> None:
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
        raise TimeoutError from None
