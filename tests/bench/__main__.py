"""Time syncd against ldapsearch on the standard workload, measure the daemon, and check what it stored."""

import argparse
import contextlib
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

from tests.bench import workload
from tests.bench.check import mistakes
from tests.bench.daemon import measure_daemon, report_daemon
from tests.bench.measure import measure
from tests.servers.ldapsearch import ldapsearch
from tests.servers.process import Unavailable, scratch_folder
from tests.servers.slapd import Slapd

# The targets are for this many users. With fewer, start-up is most of the time.
TARGET_USERS = 100_000
FIRST_SYNC_RATIO, UNCHANGED_RATIO, PEAK_MEBIBYTES = 12, 6, 600
USERS_AND_GROUPS = "(|(objectClass=person)(objectClass=groupOfNames))"
ATTRIBUTES = (*workload.USER_ATTRIBUTES, "entryUUID", "member")
SYNCD = Path(sys.executable).with_name("syncd")


def main():
    options = parse_arguments()
    if options.serve:
        with served(options.serve), contextlib.suppress(KeyboardInterrupt):
            print(
                f"Serving until Ctrl-C. Try: syncd --config {options.serve / 'syncd.toml'} sync", flush=True
            )
            signal.pause()
        return 0

    folder = options.keep or scratch_folder("bench")
    folder.mkdir(parents=True, exist_ok=True)
    everyone = workload.people(options.users, options.seed)
    workload.write_ldif(folder / "directory.ldif", everyone)
    workload.write_rules(folder / "mappings")
    print(
        f"{options.users:,} users, seed {options.seed}, LDAPS to SQLite, {os.cpu_count()} cores", flush=True
    )

    syncd = [SYNCD, "--config", folder / "syncd.toml"]
    with served(folder) as server:
        search = ldapsearch(server.source_settings(), USERS_AND_GROUPS, *ATTRIBUTES)
        yardstick = min(measure(*search).seconds for _ in range(3))
        print(f"{'ldapsearch, best of 3':24}{yardstick:8.2f} s", flush=True)
        passed = True
        for name, arguments, ratio in (
            ("first sync", ["sync"], FIRST_SYNC_RATIO),
            ("unchanged sync --full", ["sync", "--full"], UNCHANGED_RATIO),
        ):
            cost = measure([*syncd, *arguments], without_overrides())
            passed &= report(name, cost, yardstick, ratio, judged=options.users == TARGET_USERS)
            passed &= is_right(everyone, syncd)
        if not options.no_daemon:
            costs = measure_daemon(syncd, without_overrides(), folder, server, everyone)
            passed &= report_daemon(costs, judged=options.users == TARGET_USERS)
            passed &= is_right(everyone, syncd)
    print("load averages: " + ", ".join(f"{load:.2f}" for load in os.getloadavg()))
    if options.keep:
        print(f"To serve this directory again: python -m tests.bench --serve {folder}")
    return 0 if passed else 1


def parse_arguments():
    parser = argparse.ArgumentParser(prog="python -m tests.bench", description=__doc__)
    parser.add_argument("--users", type=int, default=TARGET_USERS, help="targets apply only at the default")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--no-daemon", action="store_true", help="time only the one-off syncs")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the LDIF, rules and store here")
    parser.add_argument("--serve", type=Path, metavar="DIR", help="only run slapd on what --keep left")
    options = parser.parse_args()
    if options.users < 1:
        parser.error("--users must be at least 1")
    if options.keep and options.keep.exists() and any(options.keep.iterdir()):
        parser.error(f"{options.keep} is not empty, and a first sync needs a new store")
    if options.serve and not (options.serve / "directory.ldif").exists():
        parser.error(f"{options.serve} has no directory.ldif: make one with --keep")
    return options


@contextlib.contextmanager
def served(folder):
    """Run slapd on the folder's LDIF, and point the folder's settings at it."""
    with contextlib.closing(Slapd(ldif=folder / "directory.ldif")) as server:
        lines = ['mappings = "mappings"', "[store]", 'url = "sqlite:///syncd.db"', "[sources.corp]"]
        lines += [f"{key} = {json.dumps(value)}" for key, value in server.source_settings().items()]
        (folder / "syncd.toml").write_text("\n".join(lines) + "\n", encoding="utf-8")
        yield server


def without_overrides():
    # A developer's SYNCD_STORE__URL must not send the workload into a real store.
    return {name: value for name, value in os.environ.items() if not name.upper().startswith("SYNCD_")}


def report(name, cost, yardstick, ratio, judged):
    fast, small = cost.seconds <= ratio * yardstick, cost.mebibytes < PEAK_MEBIBYTES

    def verdict(target, met):
        return f" (target {target}: {'met' if met else 'MISSED'})" if judged else ""

    print(
        f"{name:24}{cost.seconds:8.2f} s {cost.seconds / yardstick:6.1f} x ldapsearch{verdict(ratio, fast)}"
        f"   peak {cost.mebibytes:.0f} MiB{verdict(PEAK_MEBIBYTES, small)}",
        flush=True,
    )
    return not judged or (fast and small)


def is_right(everyone, syncd):
    command = [*syncd, "export", "--format", "json"]
    export = subprocess.run(command, env=without_overrides(), capture_output=True, text=True, check=True)
    wrong = list(mistakes(everyone, json.loads(export.stdout)))
    if wrong:
        print(f"  WRONG in {len(wrong):,} places:", *wrong[:10], sep="\n    ")
    else:
        print("  every user's rank, groups and refusals are right", flush=True)
    return not wrong


if __name__ == "__main__":
    try:
        sys.exit(main())
    except Unavailable as lack:
        sys.exit(str(lack))
    except subprocess.CalledProcessError as failure:
        sys.exit(f"{' '.join(map(str, failure.cmd))} exited with {failure.returncode}:\n{failure.stderr}")
