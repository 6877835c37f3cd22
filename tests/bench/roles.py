"""ldap2pg's own job, from the directory to PostgreSQL roles, done by both programs in turn.

There are 10,000 users and 50,000 memberships. The programs take turns three times, each on a new cluster.
"""

import contextlib
import json
import statistics
import time

import psycopg

from tests.bench import peers, workload
from tests.bench.check import differences
from tests.bench.measure import Wrong, require_none, typical
from tests.bench.rig import Company, Installation, write_settings
from tests.servers.postgres import Postgres
from tests.servers.process import scratch_folder, write_private

USERS, ROUNDS, EDITS = 10_000, 3, 10
IS_MEMBER = "SELECT pg_has_role(%s, %s, 'MEMBER')"


def measure_roles(seed=1):
    """It has a directory of its own, whatever the size of the main one."""
    with Company.serving(scratch_folder("roles"), USERS, seed) as company:
        runs = {"ldap2pg": [], "syncd": []}
        for number in range(ROUNDS):
            runs["ldap2pg"].append(peers.measure_ldap2pg(company))
            with installed(company) as (syncd, cluster):
                runs["syncd"].append(_runs(syncd, cluster))
                if number == ROUNDS - 1:
                    delays = _delays(syncd, cluster)
    figures = {
        name: {key: typical([run[key] for run in some]) for key in some[0]} for name, some in runs.items()
    }
    return figures | {"median_delay": statistics.median(delays), "longest_delay": max(delays)}


@contextlib.contextmanager
def installed(company):
    folder, teams = (
        scratch_folder("roles-site"),
        {team for person in company.everyone for team in person.teams},
    )
    (folder / "mappings").mkdir()
    rule = {
        "name": "teams",
        "when": {"member_of": {"glob": workload.group_dn("team*")}},
        "grant": ["team{1}"],
    }
    groups = {f"team{team}": {"min_rank": 10} for team in teams}
    (folder / "mappings/teams.yaml").write_text(
        json.dumps({"default_rank": 10, "groups": groups, "rules": [rule]})
    )
    write_settings(folder, company.server)
    with contextlib.closing(Postgres(durable=True)) as cluster:
        target = {
            "kind": "postgresql",
            "url": f"postgresql://{cluster.user}@{cluster.host}:{cluster.port}/postgres",
            "password_file": str(write_private(folder / "password", cluster.password)),
            "groups": ["team*"],
        }
        with (folder / "syncd.toml").open("a") as settings:
            settings.write(
                "[targets.roles]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in target.items())
            )
        yield Installation(company, f"sqlite:///{folder / 'syncd.db'}", folder), cluster


def _check(syncd, cluster):
    wanted = {person.login: {f"team{team}" for team in person.teams} for person in syncd.company.everyone}
    require_none(differences(wanted, {login: set(groups) for login, groups in cluster.execute(peers.ROLES)}))


def _runs(syncd, cluster):
    costs = {"first": syncd.measure("sync")}
    _check(syncd, cluster)
    costs["unchanged"] = syncd.measure("sync")
    # As ldap2pg does each time: read the whole directory, and compare every role.
    costs["unchanged_full"] = syncd.measure("sync", "--full", SYNCD_TARGETS__ROLES__COMPARE="0.001s")
    _check(syncd, cluster)
    return costs


def _delays(syncd, cluster):
    """From the directory's answer to an edit of a team, until the database shows it."""
    company, delays = syncd.company, []
    with syncd.running("run"), psycopg.connect(cluster.url("postgres"), autocommit=True) as db:
        for _ in range(EDITS + 1):
            before = list(company.everyone)
            person = company.change_team()
            started = time.monotonic()
            [team] = set(person.teams) ^ set(next(p for p in before if p.login == person.login).teams)
            while db.execute(IS_MEMBER, [person.login, f"team{team}"]).fetchone()[0] != (
                team in person.teams
            ):
                if time.monotonic() > started + 60:
                    raise Wrong("an edit never reached the database")
                time.sleep(0.005)
            delays.append(time.monotonic() - started)
            time.sleep(1)
    _check(syncd, cluster)
    return delays[1:]  # the first includes the daemon's start
