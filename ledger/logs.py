"""Structured logs, handed to the standard `logging` logger `feeledger`, and so quiet by default."""

import logging
from functools import cache
from typing import Any

LOGGER = logging.getLogger("feeledger")
LOGGER.addHandler(logging.NullHandler())


def log(event: str, level: int = logging.INFO, /, **fields: object) -> None:
    if LOGGER.isEnabledFor(level):
        _structured().log(level, event, **fields)


@cache
def _structured() -> Any:
    import structlog  # A tenth of a second that a quiet run need not pay.

    processors: list[structlog.typing.Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso", utc=True),
        structlog.processors.format_exc_info,
        structlog.processors.JSONRenderer(ensure_ascii=False, default=str),
    ]
    return structlog.wrap_logger(LOGGER, processors=processors, wrapper_class=structlog.stdlib.BoundLogger)
