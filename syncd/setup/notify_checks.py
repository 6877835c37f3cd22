"""`doctor`'s checks of `[notify]`."""

from syncd.settings.destinations import NOT_TAKEN, read_destinations
from syncd.settings.model import NotifySettings
from syncd.setup.findings import Finding
from syncd.text.counts import counted

_TRIAL = "syncd doctor sent this as a trial. Notices of holds and failures will come the same way."


def check_notify(settings: NotifySettings, *, send_a_trial: bool) -> list[Finding]:
    if settings.urls_file is None:
        nobody = Finding("notify", "failed", "there is nobody to send a trial to: set notify.urls_file")
        return [nobody] if send_a_trial else []
    found = read_destinations(settings)
    findings = [Finding("notify", "failed", problem) for problem in found.problems]
    if send_a_trial:
        for each in found.by_key.values():
            if each.send("syncd: a trial notice", _TRIAL):
                findings.append(Finding("notify", "ok", f"line {each.line}: a trial notice was sent"))
            else:
                findings.append(Finding("notify", "failed", f"line {each.line}: {NOT_TAKEN}"))
    elif found.by_key:
        urls = counted(len(found.by_key), "URL")
        findings.append(Finding("notify", "ok", f"{urls}; `syncd doctor --notify` sends a trial notice"))
    return findings
