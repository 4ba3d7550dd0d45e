"""Solve in another process, so that the caller never waits and can always cancel."""

import os
import queue
import socket
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, Generic, NamedTuple, TypeVar

from uavmec_ros.model.errors import PlanningError, UavMecError

Result = TypeVar("Result")


class CrashError(PlanningError):
    """A job raised an exception that is not meant for users. `traceback` says where, in the worker."""

    def __init__(self, message: str, traceback: str) -> None:
        super().__init__(message)
        self.traceback = traceback


class _Progress(NamedTuple):
    round: int
    best_score: float


class _Failure(NamedTuple):
    message: str
    traceback: str = ""


NICENESS = 10
"""A solve gives way to the nodes that fly, when the computer is short of time."""

_DIED = _Failure("the worker process died")


class Worker(Generic[Result]):
    """One job at a time. The process is kept between jobs, and ends when its owner does, however."""

    def __init__(self) -> None:
        self.busy = False
        self.progress: tuple[int, float] | None = None  # the round, and the best score so far
        self._start()

    def submit(self, function: Callable[..., Result], **arguments: Any) -> None:
        """Start `function`, which takes `progress` as `solve` does, in place of any job under way."""
        if self.busy or self._process.poll() is not None:
            self.cancel()
        self.busy = True
        self._jobs.put(partial(function, **arguments))

    def poll(self) -> Result | None:
        """The job's result, once it is ready. Raises PlanningError if the job failed."""
        while self.busy and not self._replies.empty():
            reply = self._replies.get()
            if isinstance(reply, _Progress):
                self.progress = reply
                continue
            self.busy = False
            self.progress = None
            if not isinstance(reply, _Failure):
                return reply
            if reply is _DIED:
                self.cancel()
            raise CrashError(*reply) if reply.traceback else PlanningError(reply.message)
        return None

    def cancel(self) -> None:
        self.close()
        self._start()

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._jobs.put(None)
        self.busy = False
        self.progress = None

    def _start(self) -> None:
        self._jobs: queue.SimpleQueue[Callable[..., Result] | None] = queue.SimpleQueue()
        self._replies: queue.SimpleQueue[Result | _Progress | _Failure] = queue.SimpleQueue()
        ours, theirs = socket.socketpair()
        with theirs:
            # In a session of its own, Ctrl-C does not reach it: its owner ends it.
            program = f"from {__name__} import serve; serve({theirs.fileno()})"
            command = [sys.executable, "-P", "-c", program]
            self._process = subprocess.Popen(command, pass_fds=[theirs.fileno()], start_new_session=True)
        arguments = (Connection(ours.detach()), self._jobs, self._replies)
        threading.Thread(target=_relay, args=arguments, daemon=True).start()


def _relay(connection: Connection, jobs: queue.SimpleQueue[Any], replies: queue.SimpleQueue[Any]) -> None:
    """Do the sending and receiving, which may block, on the owner's behalf."""
    with connection, suppress(EOFError, OSError):
        for job in iter(jobs.get, None):
            connection.send(job)
            while isinstance(reply := connection.recv(), _Progress):
                replies.put(reply)
            replies.put(reply)
    replies.put(_DIED)


def serve(socket_number: int) -> None:
    """The worker process: run each job that comes over the socket, and send back what becomes of it."""
    os.nice(NICENESS)
    connection = Connection(socket_number)
    jobs: queue.SimpleQueue[Callable[..., Any]] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                jobs.put(connection.recv())
        except (EOFError, OSError):
            pass  # the owner is gone; do not finish a solve that nobody waits for
        except Exception:
            traceback.print_exc()
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    with suppress(OSError):
        while True:
            connection.send(_outcome(jobs.get(), connection))


def _outcome(job: Callable[..., Any], connection: Connection) -> Any:
    try:
        return job(progress=lambda number, best: connection.send(_Progress(number, best)))
    except UavMecError as error:
        return _Failure(str(error))
    except Exception as error:
        return _Failure(f"the planner crashed: {error!r}", traceback.format_exc())
