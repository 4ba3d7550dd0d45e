"""Keep an exception in the work for one UAV from stopping the work for the others."""

from collections.abc import Callable
from contextlib import AbstractContextManager

Isolate = Callable[[str], AbstractContextManager[object]]
"""Given a UAV's id, the context in which that UAV's share of a loop is done.

A node's context reports an exception and swallows it, so the loop goes on with the next UAV. Elsewhere
it is `contextlib.nullcontext`, and the exception reaches the caller.
"""
