"""Try a source's servers in order, a bounded number of times, until one gives a complete answer."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING, TypeVar

from tenacity import (
    Retrying,
    retry_if_exception_type,
    stop_after_attempt,
    stop_before_delay,
    wait_random_exponential,
)

from syncd import logs
from syncd.directory.model.records import CredentialsError, DirectoryError
from syncd.directory.protocol.connection import Connection
from syncd.directory.protocol.errors import FatalError, TransientError

if TYPE_CHECKING:
    from syncd.settings import SourceSettings

Answer = TypeVar("Answer")


def on_any_server(
    source: SourceSettings,
    work: Callable[[Connection, str], Answer],
    deadline: float,
    before_try: Callable[[], None],
) -> Answer:
    """Each try calls `work` with a new connection and its URL, so nothing of a failed try carries over.

    The connection of the try that succeeds is left open.
    """
    password = _password(source)
    failures: dict[str, DirectoryError] = {}

    def worth_trying() -> list[str]:
        return [
            url for url in source.urls if url not in failures or isinstance(failures[url], TransientError)
        ]

    def one_round() -> Answer:
        for url in worth_trying():
            before_try()
            try:
                with ExitStack() as on_failure:
                    connection = Connection(source, url, deadline)
                    on_failure.callback(connection.close)
                    connection.open(password)
                    answer = work(connection, url)
                    on_failure.pop_all()
                    return answer
            except DirectoryError as error:
                failures[url] = error
                if isinstance(error, FatalError | CredentialsError):
                    raise
                logs.logger().warning("a directory server failed", url=url, cause=str(error))
        raise TransientError if worth_trying() else DirectoryError

    rounds = Retrying(
        retry=retry_if_exception_type(TransientError),
        stop=stop_after_attempt(source.attempts) | stop_before_delay(source.deadline),
        wait=wait_random_exponential(multiplier=0.5, max=10),
        reraise=True,
    )
    try:
        return rounds(one_round)
    except DirectoryError as last:
        kind = CredentialsError if isinstance(last, CredentialsError) else DirectoryError
        raise kind("\n".join(f"{url}: {error}" for url, error in failures.items())) from None


def _password(source: SourceSettings) -> str | None:
    if source.bind_method != "simple" or (source.anonymous and not source.bind_dn):
        return None
    password = source.bind_password()
    # A server takes an empty name or password for an anonymous bind, and then shows few entries or none.
    if not source.bind_dn or not password:
        raise DirectoryError("give bind_dn and a password that is not empty, or set anonymous = true")
    return password
