"""Wording an event for a person, and sending it to one of the URLs in `notify.urls_file`."""

import re

from syncd.daemon.configuration import Configuration
from syncd.daemon.outbox import Event
from syncd.daemon.sender import NotSentError
from syncd.settings.destinations import NOT_TAKEN
from syncd.text.escaping import printable
from syncd_store.output.records import timestamp

_LONGEST_LINE = 500
_SUBJECTS = {
    "held": "changes to {} are held",
    "released": "the hold on {} has ended",
    "failing": "{} is failing",
    "recovered": "{} works again",
}


class Notify:
    def __init__(self, configuration: Configuration, key: str) -> None:
        self._configuration, self._key = configuration, key
        destination = configuration.destinations.by_key.get(key)
        self.name = f"line {destination.line} of notify.urls_file" if destination else "notify.urls_file"

    def send(self, event: Event) -> None:
        destinations = self._configuration.destinations
        destination = destinations.by_key.get(self._key)
        if destination is None:
            if destinations.problems:  # so it is not known that the URL was taken out
                raise NotSentError(destinations.problems[0])
        elif not destination.send(*notice(event, self._configuration.settings.notify.console_url)):
            raise NotSentError(NOT_TAKEN)


def notice(event: Event, console_url: str | None) -> tuple[str, str]:
    """Return the subject and the body. The subject has only names from the settings."""
    subject = "syncd: " + _SUBJECTS[event.event].format(event.source)
    paragraphs = [inert(event.reason), "\n".join(map(inert, event.details))]
    paragraphs.append(f"It began at {timestamp(event.since)}.")
    page = ""
    if event.event == "held":
        option = f"--target {event.target}" if event.target else f"--source {event.source}"
        paragraphs.append(f"To see all the changes and then decide, run: syncd approve {option}")
        page = "" if event.target else f"hold?source={event.source}"
    elif event.event == "failing":
        paragraphs.append("To find the cause, run: syncd doctor")
    if console_url:
        paragraphs.append(f"{console_url}/console/{page}")
    return subject, "\n\n".join(filter(None, paragraphs))


def inert(text: str) -> str:
    """Make one bounded line that no service reads as a tag, a mention or a disguised link.

    Escaping is not enough, because Apprise turns even `&lt;!channel&gt;` back into a mention for Slack.
    """
    if len(text) > _LONGEST_LINE:
        text = text[:_LONGEST_LINE] + "..."
    text = printable(text).replace("<", "\N{SINGLE LEFT-POINTING ANGLE QUOTATION MARK}").replace("](", "] (")
    text = re.sub(r"&(?=#?\w+;)", "& ", text)
    return re.sub(r"(?<![A-Za-z0-9])@|@(?=(everyone|here|channel|all)\b)", "(at)", text)
