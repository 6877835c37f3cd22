"""The sentences about daemons, targets and rule files that `status` and the console share."""

from syncd.reports.records import RuleFilesRecord
from syncd.targets.records import DaemonRecord, DeliveryRecord, TargetRecord
from syncd.text.counts import counted

GAINS_WAIT = "since the restore, nobody is given access there until"


def daemon_lines(
    daemon: DaemonRecord, refusal: str = "The directory refused its password or key"
) -> list[tuple[str, bool]]:
    """Describe a daemon. Each line comes with whether it needs attention."""
    who, state = f"daemon {daemon['pid']} on {daemon['host']}", daemon["state"]
    if state == "dead":
        lines = [(f"{who}: DEAD, or cut off from the store", True)]
    elif daemon["retry_at"]:
        lines = [(f"{who}: BACKING OFF until {daemon['retry_at']}", True)]
    else:
        lines = [(f"{who}: {state}" + (f" since {daemon['since']}" if daemon["since"] else ""), False)]
    if daemon["password_refused"]:
        advice = "It tries a changed file at once, but a systemd credential needs a restart"
        lines.append((f"{refusal}. {advice}.", True))
    if daemon["settings_differ"]:
        lines.append(("It runs with other settings than the file has: reload it.", True))
    return lines


def target_lines(target: TargetRecord) -> list[tuple[str, str]]:
    """Describe a target. Each line comes with its level: "bad", "warn" or ""."""
    name, lines = target["name"], []
    if not target["configured"]:
        kept = counted(target["accounts"], "account")
        return [
            (f"NOT IN THE SETTINGS: nothing updates its {kept}, so leavers keep their access there", "warn")
        ]
    if hold := target["held"]:
        advice = f"`syncd approve --target {name}` shows the changes, and asks before it sends them."
        advice += " With `--keep`, it grants by hand the groups that members would lose."
        lines.append((f"HELD since {hold['since']}: {hold['reason']}. {advice}", "bad"))
    if target["error"]:
        lines.append((f"FAILING since {target['failing_since']}: {target['error']}", "bad"))
    if target["not_before"]:
        lines.append((f"it asked to be left alone until {target['not_before']}", "warn"))
    for daemon in target["daemons"]:
        said = daemon_lines(daemon, "The target refused its token or password")
        lines += [(line, "bad" if bad else "") for line, bad in said]
    if progress := target["progress"]:
        of_total = f" of {progress['total']:,}" if progress["total"] else ""
        lines.append((f"pushing now: {progress['doing']}, {progress['done']:,}{of_total}", ""))
    if target["last_comparison"] is None:
        if not progress:
            lines.append((_before_the_first_comparison(target), "bad"))
    else:
        times = f"pushed at {target['last_push']}, compared at {target['last_comparison']}"
        lines.append((f"STALE: {times}", "bad") if target["stale"] else (times, ""))
    if target["waiting_users"]:
        since = f" since {target['waiting_since']}" if target["waiting_since"] else ""
        lines.append((f"waiting{since}: changes to {counted(target['waiting_users'], 'user')}", "warn"))
    if target["refused_removals"]:
        users = counted(target["refused_removals"], "user")
        lines.append((f"REMOVAL REFUSED: {users} still with access that should have ended", "bad"))
    if target["gains_wait"]:
        lines.append((f"GAINS WAIT: {GAINS_WAIT} every source has synced with no hold", "warn"))
    if target["unconfirmed_users"]:
        users = counted(target["unconfirmed_users"], "user")
        lines.append(
            (f"unconfirmed: it accepted changes to the groups of {users}, and does not show them", "")
        )
    if target["users_lacking_details"]:
        users = counted(target["users_lacking_details"], "user")
        lines.append(
            (f"it refuses some details of {users}: `syncd target test {name}` finds what it takes", "")
        )
    if target["drift"]:
        lines.append((f"the last comparison mended {counted(target['drift'], 'difference')}", ""))
    return lines + [(problem, "warn") for problem in target["problems"]]


def _before_the_first_comparison(target: TargetRecord) -> str:
    if target["groups"] or target["accounts"]:  # which only a push stores
        return "no push has finished yet: the next goes on from what the first has written"
    return "never pushed: `syncd push --plan` shows what a push would do"


def delivery_lines(delivery: DeliveryRecord) -> list[str]:
    """Describe what one user has, and waits for, at one target."""
    lines = []
    if delivery["account"]:
        state = {True: ", active", False: ", inactive", None: ""}[delivery["active"]]
        lines.append(f"account {delivery['account']}{state}, {_groups_shown(delivery)}")
    labelled = {
        "sent, but not shown by the target": delivery["unconfirmed_groups"],
        "removal sent, but the target cannot confirm it": delivery["unconfirmed_removals"],
        "waiting": delivery["waiting"],
        "held": delivery["held"],
    }
    lines += [f"{label}: {', '.join(items)}" for label, items in labelled.items() if items]
    lines += [f"{detail}: {why}" for detail, why in delivery["undelivered_details"].items()]
    if delivery["refused"]:
        lines.append(f"refused: {delivery['refused']}")
    if delivery["error"]:
        lines.append(f"the target is failing: {delivery['error']}")
    return lines


def _groups_shown(delivery: DeliveryRecord) -> str:
    if delivery["groups"]:
        return f"in {', '.join(delivery['groups'])}"
    if delivery["unconfirmed_groups"] or delivery["unconfirmed_removals"]:
        return "and its groups there are unknown"
    return "in no listed group"


def rule_files_line(files: RuleFilesRecord) -> str:
    if files["error"]:
        return f"The rule files cannot be compared with the rules applied: {files['error'].splitlines()[0]}"
    if files["changed"]:
        return (
            f"The rule files differ from the rules applied: {', '.join(files['changed'])}. "
            "`syncd plan` shows the effect, and a reload, `syncd sync` or `syncd resume` takes them up."
        )
    return ""
