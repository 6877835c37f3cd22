from datetime import UTC, datetime

HOUR, DAY = 3600, 86400
START = datetime(2031, 1, 1, 12, tzinfo=UTC).timestamp()


def written(at):
    return f"{datetime.fromtimestamp(at, UTC):%Y%m%d%H%M%SZ}"
