"""What `explain`, `status` and `audit` say of an office's target."""


def explained(office, login):
    return office.site.json("explain", login)["targets"][0]


def status(office):
    return office.site.json("status", code=None)["targets"][0]


def audited(office, login):
    """The summaries of the user's deliveries, the oldest first."""
    records = sorted(office.site.json("audit"), key=lambda record: record["id"])
    return [each["summary"] for each in records if (each["kind"], each["subject"]) == ("delivery", login)]


def history(office):
    return office.site.rows("runs"), office.site.rows("audit")
