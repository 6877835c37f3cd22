"""AXL, the SOAP interface of Cisco Unified CM: requests, replies, faults and paging.

Releases 12.5, 14 and 15 are documented to accept version 12.5, which is why that is the default. AXL
throttles writes, so `parallel` is 1 by default.
"""

import re
import threading
from base64 import b64encode
from collections.abc import Iterator, Mapping
from xml.etree.ElementTree import Element, ParseError
from xml.sax.saxutils import escape

import httpx
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from syncd.settings.targets import UnifiedCmSettings
from syncd.targets.http import Http, Reply, usual_throttle
from syncd.targets.model import TargetError
from syncd.targets.pace import Pace

_ENVELOPE = (
    '<?xml version="1.0" encoding="UTF-8"?>'
    '<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>'
    '<a:{operation} xmlns:a="http://www.cisco.com/AXL/API/{version}">{content}</a:{operation}>'
    "</s:Body></s:Envelope>"
)
_PAGE = 1000
_MOST_ROWS = 2_000_000  # so that a list without an end cannot fill the memory
_LONGEST_TEXT = 4096
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NOT_FOUND = "5007"
_ADVICE = {
    403: "the application user needs the role Standard AXL API Access",
    404: "check the url, and that the Cisco AXL Web Service is running",
}
_UNKNOWN_VERSION = 599
_SESSION_COOKIES = ("JSESSIONIDSSO", "JSESSIONID")
_THROTTLE_WAIT = 5.0  # Cisco says to wait several seconds
# AXL has no code for this throttle of reads, so only its text tells it.
_OUT_OF_MEMORY = b"memory allocation"
_MOST_TAGS = 2_000_000  # an 8 MB reply, which is the most that AXL sends, has far fewer


class UnknownVersionError(TargetError):
    """The server does not offer the version of AXL that was asked for."""


class Fault(TargetError):
    def __init__(self, operation: str, code: str, text: str) -> None:
        super().__init__(f"{operation} failed: {text}" + (f" (AXL error {code})" if code else ""))
        self.code, self.text = code, text

    @property
    def is_about_the_data(self) -> bool:
        """-1 is the code of whatever has no code of its own."""
        return self.code not in ("", "-1")


def fits_xml(text: str) -> bool:
    return not _NOT_XML.search(text)


def tag(name: str, text: str) -> str:
    # A parser would turn a bare carriage return into a line feed.
    content = escape(text, {"\r": "&#13;"})
    return f"<{name}>{content}</{name}>"


def child(parent: Element, name: str) -> Element:
    found = parent.findall("{*}" + name)
    if len(found) != 1:
        raise TargetError(f"its reply has {len(found)} <{name}> elements where one is needed")
    return found[0]


def children(parent: Element, name: str) -> list[Element]:
    """A list of something else must not pass for an empty one."""
    found = parent.findall("{*}" + name)
    if len(found) != len(parent) or (parent.text or "").strip():
        raise TargetError(f"its reply has something else in a list of <{name}> elements")
    return found


def text_of(parent: Element, name: str) -> str:
    element = child(parent, name)
    if not element.text or len(element):
        raise TargetError(f"its reply has a <{name}> that is empty, or is not text")
    if len(element.text) > _LONGEST_TEXT:
        raise TargetError(f"its reply has a <{name}> that is over the limit of {_LONGEST_TEXT:,} characters")
    return element.text


def uuid_of(element: Element) -> str:
    uuid = element.get("uuid", "").upper()
    if not re.fullmatch(r"\{[0-9A-F]{8}(-[0-9A-F]{4}){3}-[0-9A-F]{12}\}", uuid):
        raise TargetError("its reply has a row without a valid uuid")
    return uuid


class _Session:
    """The password is sent until the server gives a cookie, since Cisco throttles sign-ins."""

    def __init__(self, settings: UnifiedCmSettings) -> None:
        password = settings.secret()
        self._basic = b64encode(f"{settings.user}:{password}".encode()).decode()
        self.secrets = [self._basic, password]
        # One expiry can meet every request that is on its way. Any more, and cookies do not work here.
        self._refusals_left = settings.parallel
        self._thread = threading.local()

    def headers(self, cookies: httpx.Cookies) -> Mapping[str, str]:
        # The try after a refused cookie has the password, even if another thread has got a new cookie.
        was_refused, self._thread.was_refused = getattr(self._thread, "was_refused", False), False
        has_cookie = any(cookie.name in _SESSION_COOKIES for cookie in cookies.jar)
        if has_cookie and not was_refused and self._refusals_left >= 0:
            return {}
        return {"Authorization": f"Basic {self._basic}"}

    def renew(self, refused: Mapping[str, str], cookies: httpx.Cookies) -> bool:
        """Go back to the password if a cookie was refused. A refused password is never sent again."""
        if refused:
            return False
        self._refusals_left -= 1
        self._thread.was_refused = True
        cookies.clear()
        return True


def _throttle_in(reply: Reply) -> float | None:
    is_out_of_memory = reply.status == 500 and _OUT_OF_MEMORY in reply.body.lower()
    if reply.status == 503 or is_out_of_memory:
        return reply.retry_after or _THROTTLE_WAIT
    return usual_throttle(reply)


class Axl:
    def __init__(self, settings: UnifiedCmSettings, pace: Pace) -> None:
        self._http = Http(settings, _Session(settings), pace, throttle_in=_throttle_in)
        self._path = "/" if settings.url.endswith("/axl") else "/axl/"
        self._version = settings.axl_version

    def close(self) -> None:
        self._http.close()

    def call(self, operation: str, content: str, *, writes: bool = False) -> Element:
        """Send an operation whose `content` is XML, and return the reply's <return>."""
        headers = {
            "Content-Type": "text/xml; charset=utf-8",
            "SOAPAction": f'"CUCM:DB ver={self._version} {operation}"',
        }
        request = _ENVELOPE.format(operation=operation, version=self._version, content=content).encode()
        reply = self._http.request(
            "POST", self._path, body=request, headers=headers, writes=writes, repeatable=not writes
        )
        if reply.status == _UNKNOWN_VERSION:
            raise UnknownVersionError(
                f"it answered {operation} with HTTP 599; it does not offer version {self._version} of AXL, "
                "so set axl_version"
            )
        body = _soap_body(operation, reply)
        if (fault := body.find("{*}Fault")) is not None:
            code = fault.findtext("{*}detail/{*}axlError/{*}axlcode", "")
            text = fault.findtext("{*}faultstring") or fault.findtext(".//{*}axlmessage") or "no reason given"
            raise Fault(operation, self._http.quoted(code), self._http.quoted(text))
        if reply.status != 200:
            raise TargetError(f"it answered {operation} with HTTP {reply.status}")
        return child(child(body, f"{operation}Response"), "return")

    def get(self, operation: str, row: str, key: str, returned: str) -> Element | None:
        """Read one row. Return None only if the server says that there is none."""
        try:
            return child(self.call(operation, f"{key}<returnedTags>{returned}</returnedTags>"), row)
        except Fault as fault:
            if fault.code == _NOT_FOUND:
                return None
            raise

    def list_all(self, operation: str, row: str, field: str, also: str = "") -> Iterator[Element]:
        """Yield each row with its `field`. No total is given, so only an empty page shows the end."""
        returned = f"<returnedTags><{field}/>{also}</returnedTags>"
        search = f"<searchCriteria>{tag(field, '%')}</searchCriteria>{returned}"
        seen: set[str] = set()
        skip, size = 0, _PAGE
        while skip <= _MOST_ROWS:
            try:
                page = children(
                    self.call(operation, f"{search}<skip>{skip}</skip><first>{size}</first>"), row
                )
            except Fault as fault:
                if size == 1 or not fault.text.startswith("Query request too large"):
                    raise
                suggested = re.search(r"less than (\d+)", fault.text)
                size = max(1, min(size // 2, int(suggested[1]) - 1 if suggested else size))
                continue
            if not page:
                return
            rows = {uuid_of(each): each for each in page}
            # A row that is added during the read pushes one that was seen onto the next page.
            if len(rows) > 1 and rows.keys() <= seen:
                raise TargetError(f"{operation} gave the same rows twice, so its list may be incomplete")
            if skip - len(seen) > _PAGE:
                raise TargetError(f"{operation} keeps repeating rows, so its list may be incomplete")
            yield from (each for uuid, each in rows.items() if uuid not in seen)
            seen.update(rows)
            skip += len(page)
        raise TargetError(f"{operation} gave more than {_MOST_ROWS:,} rows")


def _soap_body(operation: str, reply: Reply) -> Element:
    if reply.status not in (200, 500):
        advice = f"; {_ADVICE[reply.status]}" if reply.status in _ADVICE else ""
        raise TargetError(
            f"it answered {operation} with HTTP {reply.status}{advice}", failed_at=reply.failed_at
        )
    about = f"its reply to {operation} (HTTP {reply.status})"
    if reply.body.count(b"<") + reply.body.count(b"=") > _MOST_TAGS:
        raise TargetError(f"{about} is over the limit of {_MOST_TAGS:,} tags and attributes")
    try:
        body = fromstring(reply.body, forbid_dtd=True).find("{*}Body")
    except DefusedXmlException:
        raise TargetError(f"{about} has a DOCTYPE, which SOAP forbids") from None
    except (ParseError, ValueError, LookupError):  # the last two for an encoding that is not known
        raise TargetError(f"{about} is cut short, or is not XML") from None
    if body is None:
        raise TargetError(f"{about} is not SOAP; check the url")
    return body
