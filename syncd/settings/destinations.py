"""The URLs in `notify.urls_file`, and sending through Apprise. A message names a URL only by its line."""

import hashlib
import logging
import re
from typing import Any

from msgspec import Struct

from syncd.settings.errors import SettingsError
from syncd.settings.model import NotifySettings
from syncd.settings.secrets import read_secret, secret_file

_NO_EXTRA = "notify: Apprise is not installed: install syncd with its `notify` extra"
_PASSWORD = re.compile(r"(?<=:)[^/:@]*(?=@)|(?<=[?&]pass=)[^&]*|(?<=[?&]password=)[^&]*")
NOT_TAKEN = "the service did not take the notice: check that it is up, and the URL's host, port and password"


class Destination:
    """A destination is one line of the file."""

    def __init__(self, line: int, service: Any) -> None:
        self.line, self._service = line, service

    def send(self, subject: str, body: str) -> bool:
        """Try once, and tell whether the notice was taken. Apprise escapes it for HTML and Markdown."""
        import apprise

        try:
            sender = apprise.Apprise()
            sender.add(self._service)
            return bool(sender.notify(body=body, title=subject, body_format=apprise.NotifyFormat.TEXT))
        except Exception:  # A plugin may raise anything, and its message may quote the URL.
            return False


class Destinations(Struct, frozen=True):
    by_key: dict[str, Destination] = {}
    problems: tuple[str, ...] = ()


def read_destinations(settings: NotifySettings) -> Destinations:
    """Return the good lines, and what is wrong with the rest. This sends nothing."""
    if settings.urls_file is None:
        return Destinations()
    _silence_libraries()
    try:
        import apprise  # slow to import, and optional
    except ImportError:
        return Destinations(problems=(_NO_EXTRA,))
    path = secret_file(settings.urls_file)
    try:
        text = read_secret(path, "notify", "URLs")
    except SettingsError as error:
        return Destinations(problems=(str(error),))

    by_key: dict[str, Destination] = {}
    problems, seen = [], set()
    for number, line in enumerate(text.removeprefix("\ufeff").splitlines(), 1):
        url = re.sub(r"(^|\s)#(\s.*)?$|^#.*", "", line.strip()).strip()
        if not url or url in seen:
            continue
        seen.add(url)
        try:
            service = apprise.Apprise.instantiate(url)
        except Exception:  # Its message may quote the URL.
            service = None
        if service is None:
            problems.append(f"{path}:{number}: this is not a URL that Apprise can send to")
            continue
        key = _key_of(url)
        while key in by_key:
            key += "+"
        by_key[key] = Destination(number, service)
    if not seen:
        problems.append(f"{path}: the file holds no URL")
    return Destinations(by_key, tuple(problems))


def _key_of(url: str) -> str:
    """Name a URL in the store. Its password is left out, so a corrected one still gets what waits."""
    return hashlib.sha256(_PASSWORD.sub("", url).encode(errors="replace")).hexdigest()[:8]


def _silence_libraries() -> None:
    """Keep Apprise, and the libraries that it sends with, from logging URLs."""
    for name in ("apprise", "urllib3", "requests_oauthlib"):
        logger = logging.getLogger(name)
        logger.handlers, logger.propagate = [logging.NullHandler()], False
