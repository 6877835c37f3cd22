"""Time syncd beside ldapsearch and two peers, check every result, and judge the targets."""

import argparse
import contextlib
import signal
import subprocess
import sys
import time
import traceback
from pathlib import Path

from tests.bench import access, cerbos, page, peers, syncs, targets
from tests.bench.backup import measure_backup
from tests.bench.daemon import measure_daemon
from tests.bench.delivery import measure_delivery
from tests.bench.edits import measure_edits
from tests.bench.figures import CACHE, Figures, describe_run
from tests.bench.history import measure_history
from tests.bench.measure import Wrong, typical
from tests.bench.memory import measure_memory
from tests.bench.push import measure_push
from tests.bench.rig import Company, Installation, served
from tests.bench.roles import measure_roles
from tests.bench.side_by_side import measure_pattern, measure_windows
from tests.servers.postgres import Postgres
from tests.servers.process import Unavailable, scratch_folder

PARTS = (
    *("syncs", "pattern", "windows", "edits", "can", "http", "daemon"),
    *("push", "delivery", "backup", "history", "memory", "peers", "roles"),
)
STORES = ("sqlite", "postgresql")
SIZES = (10_000, targets.USERS)


def main():
    options = parse_arguments()
    if options.serve:
        with served(options.serve), contextlib.suppress(KeyboardInterrupt):
            print(f"Serving until Ctrl-C. Try: syncd --config {options.serve}/syncd.toml sync", flush=True)
            signal.pause()
        return 0
    if options.write_page:
        page.write(Figures.load(options.figures))
        return 0

    if "peers" in options.parts or "roles" in options.parts:
        peers.install()
    if "http" in options.parts:
        cerbos.install()
    figures = Figures.load(options.figures) if options.update else Figures(options.figures)
    figures.runs.append(describe_run(options.users, options.stores, options.parts))
    for users in options.users:
        print(f"\n{users:,} users", flush=True)
        folder = options.keep or scratch_folder("bench")
        with Company.serving(folder, users, options.seed) as company:
            run_size(company, figures, options)

    print("", *targets.summary(figures), f"The figures are in {options.figures}", sep="\n")
    return 0 if targets.passed(figures) else 1


def run_size(company, figures, options):
    users = len(company.everyone)
    # What does not scale with the directory is measured at one size.
    main_size = users == targets.judged_size(options.users)

    def part(name, work, *arguments):
        """A part that fails is recorded, and the others still run."""
        started = time.monotonic()
        try:
            result = work(*arguments)
        except Wrong as wrong:
            result = {"failed": str(wrong)}
        except subprocess.CalledProcessError as failure:
            result = {"failed": f"exit {failure.returncode}: {failure.stderr[-2000:]}"}
        except Exception:
            result = {"failed": traceback.format_exc()}
        figures.record(users, name, result)
        print(f"  {name} (took {time.monotonic() - started:.0f} s): {rounded(result)}", flush=True)
        return "failed" not in result

    chosen = {name for name in options.parts if main_size or name in ("syncs", "peers")}
    if "peers" in chosen and users <= targets.USERS:
        syncs.checked_ldapsearch(company)  # the peers get a warm server too
        part("django-python3-ldap", peers.measure_django, company)
        part("ldap2pg", peers.measure_ldap2pg, company)
    if "roles" in chosen:
        part("roles", measure_roles)
    chosen -= {"roles"}
    with_own_stores = {
        "memory": measure_memory,
        "pattern": measure_pattern,
        "windows": measure_windows,
        "delivery": measure_delivery,
    }
    for name, work in with_own_stores.items():
        if name in chosen and "sqlite" in options.stores:
            part(name, work, company)
    chosen -= with_own_stores.keys()
    with contextlib.ExitStack() as stores:
        working = {}
        for store in options.stores if chosen - {"peers"} else ():
            url = stores.enter_context(store_url(store, company.folder))
            syncd, searches = Installation(company, url), []
            if "syncs" not in chosen or part(store, syncs.measure_syncs, syncd, searches):
                working[store] = syncd
                if searches and store == "sqlite":
                    part("ldapsearch", typical, searches)
        for store, syncd in working.items() if chosen - {"peers", "syncs"} else ():
            syncd.run("sync")  # it may lack the edits that were made for the other store
            if "edits" in chosen and store == "sqlite":
                part("edits", measure_edits, syncd)
            if "backup" in chosen:
                part(f"backup {store}", measure_backup, syncd)
            if "can" in chosen and store == "sqlite":
                part("can", access.measure_can, syncd)
            if "daemon" in chosen and store == "sqlite":
                part("daemon", measure_daemon, syncd, options.changes)
            if "http" in chosen:
                part(f"http {store}", access.measure_http, syncd)
            if "push" in chosen and store == "sqlite":
                part("push", measure_push, syncd)
            if "history" in chosen:
                part(f"history {store}", measure_history, syncd)


@contextlib.contextmanager
def store_url(store, folder):
    if store == "sqlite":
        yield f"sqlite:///{folder / 'syncd.db'}"
    else:
        with contextlib.closing(Postgres(durable=True)) as server, server.database() as url:
            yield url


def rounded(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name} {rounded(each)}" for name, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + " ".join(map(rounded, value)) + "]"
    return f"{value:.2f}" if isinstance(value, float) else str(value)


def parse_arguments():
    parser = argparse.ArgumentParser(prog="python -m tests.bench", description=__doc__)
    add = parser.add_argument
    add("--users", type=int, nargs="+", default=SIZES, metavar="N", help="targets apply at 100000")
    add("--parts", nargs="+", choices=PARTS, default=PARTS)
    add("--stores", nargs="+", choices=STORES, default=STORES)
    add("--changes", type=int, default=300, help="how many the daemon follows while its memory is watched")
    add("--seed", type=int, default=1)
    add("--figures", type=Path, default=CACHE / "bench-figures.json", metavar="FILE", help="saved here")
    add("--update", action="store_true", help="keep the saved figures that this run does not measure")
    add("--write-page", action="store_true", help="only write docs/performance.md from the saved figures")
    add("--keep", type=Path, metavar="DIR", help="keep the LDIF, rules and SQLite store here")
    add("--serve", type=Path, metavar="DIR", help="only run slapd on what --keep left")
    options = parser.parse_args()
    if min(options.users) < 1:
        parser.error("--users must be at least 1")
    if "sqlite" not in options.stores and set(options.parts) <= {
        "can",
        "daemon",
        "push",
        "delivery",
        "memory",
    }:
        parser.error("can, daemon, push, delivery and memory are measured only on SQLite")
    if options.changes < 200:
        parser.error("--changes must be at least 200, to give two readings of memory")
    if (options.update or options.write_page) and not options.figures.exists():
        parser.error(f"there are no figures in {options.figures}: run the benchmark first")
    if options.keep:
        options.keep = options.keep.resolve()
        if len(options.users) > 1:
            parser.error("--keep needs one size: give --users N")
        if options.keep.exists() and any(options.keep.iterdir()):
            parser.error(f"{options.keep} is not empty, and a first sync needs a new store")
    if options.serve and not (options.serve / "directory.ldif").exists():
        parser.error(f"{options.serve} has no directory.ldif: make one with --keep")
    return options


if __name__ == "__main__":
    try:
        sys.exit(main())
    except Unavailable as lack:
        sys.exit(str(lack))
    except subprocess.CalledProcessError as failure:
        sys.exit(f"{' '.join(map(str, failure.cmd))} exited with {failure.returncode}:\n{failure.stderr}")
