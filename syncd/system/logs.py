"""Log lines. They go to standard error, never among a command's results, and each stays one line."""

from __future__ import annotations

import logging
import sys
from collections.abc import MutableMapping
from typing import TYPE_CHECKING, Any

from syncd.system.journald import in_journal

if TYPE_CHECKING:
    from structlog.typing import FilteringBoundLogger

_PRIORITIES = {"debug": 7, "info": 6, "warning": 4, "error": 3, "critical": 2}

_put_off: tuple[str, str] | None = None  # a level and a format


def configure(level: str = "warning", format_: str = "text") -> None:
    """Set the level and format. That waits until structlog is in use, as it is slow to import."""
    global _put_off
    _put_off = (level, format_)
    if "structlog" in sys.modules:
        logger()


def logger() -> FilteringBoundLogger:
    """Return the configured logger. Code that a one-off command runs must log through this."""
    global _put_off
    import structlog

    if _put_off:
        _configure(*_put_off)
        _put_off = None
    log: FilteringBoundLogger = structlog.get_logger()
    return log


def _configure(level: str, format_: str) -> None:
    import structlog

    journal = in_journal()
    render = structlog.processors.JSONRenderer() if format_ == "json" else _as_text

    def line(logger: Any, method: str, event: MutableMapping[str, Any]) -> str:
        priority = f"<{_PRIORITIES[event['level']]}>" if journal else ""
        if journal and format_ == "text":
            del event["timestamp"], event["level"]  # the journal keeps both
        return priority + str(render(logger, method, event))

    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper("%Y-%m-%dT%H:%M:%SZ"),
            structlog.processors.format_exc_info,
            line,
        ],
        wrapper_class=structlog.make_filtering_bound_logger(logging.getLevelNamesMapping()[level.upper()]),
        logger_factory=lambda *_: structlog.WriteLogger(sys.stderr),
    )


def _as_text(logger: Any, method: str, event: MutableMapping[str, Any]) -> str:
    words = [event.pop(key) for key in ("timestamp", "level", "event") if key in event]
    return " ".join([*words, *(f"{key}={_value(value)}" for key, value in event.items())])


def _value(value: object) -> str:
    text = str(value)
    return text if text and text.isprintable() and " " not in text else repr(text)
