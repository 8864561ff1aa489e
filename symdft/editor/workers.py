"""Analyses run in other processes, so that the server stays responsive and cancelling really stops the work."""

import asyncio
import json
import os
import sys
from asyncio.subprocess import PIPE, Process
from contextlib import suppress
from typing import Any

GRACE = 0.4  # seconds that an unwanted analysis may go on; a new process takes longer than that to import sympy


class Workers:
    """A few warm processes, each answering one line of JSON at a time."""

    def __init__(self, count: int = 2) -> None:
        self.count = count
        self.idle: asyncio.LifoQueue[Process] = asyncio.LifoQueue()
        self.alive: set[Process] = set()

    async def start(self) -> None:
        for _ in range(self.count):
            await self._spawn()

    async def stop(self) -> None:
        for process in list(self.alive):
            await self._kill(process)

    async def ask(self, question: dict[str, Any], unwanted: asyncio.Future[Any]) -> dict[str, Any]:
        """The answer, unless `unwanted` comes first: then the process is killed and replaced."""
        process = await self.idle.get()
        if unwanted.done():
            self.idle.put_nowait(process)
            return {"error": "Cancelled."}
        reply = asyncio.ensure_future(_exchange(process, question))
        await asyncio.wait([reply, unwanted], return_when=asyncio.FIRST_COMPLETED)
        await asyncio.wait([reply], timeout=GRACE)
        if reply.done() and (answer := reply.result()):
            self.idle.put_nowait(process)
            return answer
        reply.cancel()
        if process in self.alive:
            await self._kill(process)
            await self._spawn()
        return {"error": "The analysis stopped before it had an answer, perhaps for lack of memory."}

    async def _spawn(self) -> None:
        # -P and PYTHONPATH give it our own modules, and nothing from the user's folder. Ctrl+C is for the server alone.
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "symdft.editor.worker"),
            stdin=PIPE,
            stdout=PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            limit=1 << 28,
            start_new_session=True,
        )
        self.alive.add(process)
        self.idle.put_nowait(process)

    async def _kill(self, process: Process) -> None:
        self.alive.discard(process)
        with suppress(ProcessLookupError):
            process.kill()
        await process.wait()


async def _exchange(process: Process, question: dict[str, Any]) -> dict[str, Any] | None:
    assert process.stdin and process.stdout
    try:
        process.stdin.write(json.dumps(question).encode() + b"\n")
        await process.stdin.drain()
        return json.loads(await process.stdout.readline())
    except (ConnectionError, ValueError):
        return None
