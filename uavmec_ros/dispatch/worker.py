"""Solve in another process, so that the caller never waits and can always cancel."""

import os
import queue
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

from uavmec_ros.model.errors import PlanningError, UavMecError
from uavmec_ros.model.plan import Plan


class Worker:
    """One job at a time. The process is kept between jobs, and ends when its owner does, however."""

    def __init__(self) -> None:
        self.busy = False
        self.progress: tuple[int, float] | None = None  # the round, and the best score so far
        self._start()

    def submit(self, function: Callable[..., Plan], **arguments: Any) -> None:
        """Start `function`, which takes `progress` as `solve` does, in place of any job under way."""
        if self.busy or self._process.poll() is not None:
            self.cancel()
        self.busy = True
        self._jobs.put(partial(function, **arguments))

    def poll(self) -> Plan | None:
        """The plan, once it is ready. Raises PlanningError if the job failed."""
        while self.busy and not self._replies.empty():
            reply = self._replies.get()
            if isinstance(reply, tuple):
                self.progress = reply
                continue
            self.busy, self.progress = False, None
            if isinstance(reply, Plan):
                return reply
            if reply is None:
                self.cancel()
            raise PlanningError(reply or "the worker process died")
        return None

    def cancel(self) -> None:
        self.close()
        self._start()

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._jobs.put(None)
        self.busy, self.progress = False, None

    def _start(self) -> None:
        self._jobs: queue.SimpleQueue[Callable[..., Plan] | None] = queue.SimpleQueue()
        self._replies: queue.SimpleQueue[Plan | tuple[int, float] | str | None] = queue.SimpleQueue()
        ours, theirs = socket.socketpair()
        with theirs:
            # In a session of its own, Ctrl-C does not reach it: its owner ends it.
            command = [sys.executable, "-P", "-m", __name__, str(theirs.fileno())]
            self._process = subprocess.Popen(command, pass_fds=[theirs.fileno()], start_new_session=True)
        arguments = (Connection(ours.detach()), self._jobs, self._replies)
        threading.Thread(target=_relay, args=arguments, daemon=True).start()


def _relay(connection: Connection, jobs: queue.SimpleQueue[Any], replies: queue.SimpleQueue[Any]) -> None:
    """Do the sending and receiving, which may block, on the owner's behalf."""
    with connection, suppress(EOFError, OSError):
        for job in iter(jobs.get, None):
            connection.send(job)
            while isinstance(reply := connection.recv(), tuple):
                replies.put(reply)
            replies.put(reply)
    replies.put(None)


def _serve(connection: Connection) -> None:
    jobs: queue.SimpleQueue[Callable[..., Plan]] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                jobs.put(connection.recv())
        finally:
            os._exit(0)  # the owner is gone; do not finish a solve that nobody waits for

    threading.Thread(target=listen, daemon=True).start()
    while True:
        job = jobs.get()
        reply: Plan | str
        try:
            reply = job(progress=lambda *news: connection.send(news))
        except UavMecError as error:
            reply = str(error)
        except Exception as error:
            reply = f"the planner crashed: {error!r}"
        connection.send(reply)


if __name__ == "__main__":
    with suppress(OSError):
        _serve(Connection(int(sys.argv[1])))
