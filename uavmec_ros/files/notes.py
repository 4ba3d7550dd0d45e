"""Show what the readers of files log: what they took each file for, and what they left out."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def notes_shown() -> Iterator[None]:
    """Within this, each goes to standard error once, however often its file is read."""
    logger, handler = logging.getLogger(__package__), _Once()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


class _Once(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._shown: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        line = f"{'warning' if record.levelno >= logging.WARNING else 'note'}: {record.getMessage()}"
        if line not in self._shown:
            self._shown.add(line)
            print(line, file=sys.stderr)
