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

from syncd.directory.model.records import CredentialsError, DirectoryError
from syncd.directory.protocol.connection import Connection
from syncd.directory.protocol.errors import (
    FatalError,
    TransientError,
    UnexplainedRefusalError,
    UntrustedError,
)
from syncd.directory.server.empty_replica import lacks_account, replica_with_account
from syncd.directory.server.srv import server_urls
from syncd.system import logs

if TYPE_CHECKING:
    from syncd.settings import SourceSettings

Answer = TypeVar("Answer")

# The URL that last refused a source's password with no reason, by a hash of the account and the URLs.
_last_refusals: dict[int, str] = {}
_MAY_BE_EMPTY = "if both are right, this server may be an empty replica"


def on_any_server(
    source: SourceSettings,
    work: Callable[[Connection, str], Answer],
    deadline: float,
    before_try: Callable[[], None],
    *,
    is_sign_in: bool = False,
) -> Answer:
    """Call `work` on each of the source's servers in turn, and return the first answer.

    Each try gets a new connection and its URL, so nothing of a failed try carries over.

    The connection of the try that succeeds is left open.
    """
    password = bind_password(source)
    urls = server_urls(source)
    account = hash((source.name, source.bind_dn, password, *urls))
    urls = _starting_after(_last_refusals.get(account), urls)
    failures: dict[str, DirectoryError] = {}

    def worth_trying() -> list[str]:
        return [url for url in urls if url not in failures or isinstance(failures[url], TransientError)]

    def after_refusal(url: str, refusal: DirectoryError) -> DirectoryError:
        if not is_sign_in:
            _last_refusals[account] = url
        others = [other for other in worth_trying() if other != url]
        if holder := replica_with_account(source, url, others, deadline):
            urls[:] = [holder]  # the one server that is known to have the account
            return lacks_account(source, holder)
        return CredentialsError(f"{refusal}; {_MAY_BE_EMPTY}") if others else refusal

    def one_round() -> Answer:
        tried: set[str] = set()
        while url := next((url for url in worth_trying() if url not in tried), None):
            tried.add(url)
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
                failure = after_refusal(url, error) if isinstance(error, UnexplainedRefusalError) else error
                failures[url] = failure
                if isinstance(failure, FatalError | CredentialsError):
                    raise failure from None
                logs.logger().warning("a directory server failed", url=url, cause=str(failure))
        # Only the type counts here: the message is made from `failures` once the rounds are over.
        if worth_trying():
            raise TransientError
        raise DirectoryError

    rounds = Retrying(
        retry=retry_if_exception_type(TransientError),
        stop=stop_after_attempt(source.attempts) | stop_before_delay(source.deadline),
        wait=wait_random_exponential(multiplier=0.5, max=10),
        reraise=True,
    )
    try:
        return rounds(one_round)
    except DirectoryError as last:
        kind = DirectoryError
        if isinstance(last, CredentialsError):
            kind = type(last)
        elif any(isinstance(failure, UntrustedError) for failure in failures.values()):
            kind = UntrustedError
        raise kind("\n".join(f"{url}: {error}" for url, error in failures.items())) from None


def _starting_after(refused: str | None, urls: list[str]) -> list[str]:
    """Put the URLs that follow the one that last refused the password first.

    That server may be an empty replica, which cannot be told from a wrong password. Starting after it
    costs no more refusals than asking it again would.
    """
    if refused is None or refused not in urls:
        return urls
    after = urls.index(refused) + 1
    return urls[after:] + urls[:after]


def bind_password(source: SourceSettings) -> str | None:
    if source.bind_method != "simple" or (source.anonymous and not source.bind_dn):
        return None
    password = source.bind_password()
    # A server takes an empty name or password for an anonymous bind, and then shows few entries or none.
    if not source.bind_dn or not password:
        raise DirectoryError("give bind_dn and a password that is not empty, or set anonymous = true")
    return password
