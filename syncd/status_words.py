"""The sentences about daemons and rule files that `status` and the console share."""

from syncd_store.output.records import Record


def daemon_lines(daemon: Record) -> list[tuple[str, bool]]:
    """Each with whether it needs attention."""
    who, state = f"daemon {daemon['pid']} on {daemon['host']}", daemon["state"]
    if state == "dead":
        lines = [(f"{who}: DEAD, or cut off from the store", True)]
    elif daemon["retry_at"]:
        lines = [(f"{who}: BACKING OFF until {daemon['retry_at']}", True)]
    else:
        lines = [(f"{who}: {state}" + (f" since {daemon['since']}" if daemon["since"] else ""), False)]
    if daemon["password_refused"]:
        advice = "It tries a changed file at once, but a systemd credential needs a restart"
        lines.append((f"The directory refused its password or key. {advice}.", True))
    if daemon["settings_differ"]:
        lines.append(("It runs with other settings than the file has: reload it.", True))
    return lines


def rule_files_line(files: Record) -> str:
    if files["error"]:
        return f"The rule files cannot be compared with the rules applied: {files['error'].splitlines()[0]}"
    if files["changed"]:
        return (
            f"The rule files differ from the rules applied: {', '.join(files['changed'])}. "
            "`syncd plan` shows the effect, and a reload, `syncd sync` or `syncd resume` takes them up."
        )
    return ""
