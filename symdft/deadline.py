"""A limit on the time of a computation that has no checkpoints of its own, such as one inside sympy."""

import ctypes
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
    except Expired:
        finished.set()
        raise TimeoutError from None
