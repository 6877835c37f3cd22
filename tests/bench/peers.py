"""ldap2pg and django-python3-ldap on the same directory, over the same verified LDAPS.

Each runs once, and prints no progress. ldap2pg reads unpaged, and takes each member's login from the DN,
which saves it a search for each. It comments on each role, and commits with `synchronous_commit` off.
Each user's role and teams are checked. django-python3-ldap runs `ldap_sync_users` with its default fields
and DEBUG off, on tables made beforehand, and reads in pages of 30. Each login and email is checked.
"""

import contextlib
import json
import os
import sqlite3
import subprocess
import sys
from pathlib import Path

from tests.bench.check import differences
from tests.bench.figures import CACHE
from tests.bench.measure import measure, require_none
from tests.servers.postgres import Postgres
from tests.servers.process import scratch_folder

REQUIREMENTS = ("ldap2pg==5.9", "psycopg2-binary", "django-python3-ldap==0.16.1", "Django==5.2.*")
ENVIRONMENT = CACHE / "bench-peers"
MOST_FOR_A_SECOND_RUN = 10_000  # users; beyond that, an unchanged run adds minutes

DJANGO_SETTINGS = """\
import os, ssl
import ldap3

SECRET_KEY = "unused"
INSTALLED_APPS = ["django.contrib.auth", "django.contrib.contenttypes", "django_python3_ldap"]
DATABASES = {"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": os.environ["DATABASE"]}}
LDAP_AUTH_URL = [os.environ["LDAPURI"]]
tls = ldap3.Tls(validate=ssl.CERT_REQUIRED, ca_certs_file=os.environ["LDAPTLS_CACERT"])
LDAP_AUTH_CONNECT_ARGS = {"tls": tls}
LDAP_AUTH_SEARCH_BASE = os.environ["PEOPLE"]
LDAP_AUTH_CONNECTION_USERNAME = os.environ["LDAPBINDDN"]
LDAP_AUTH_CONNECTION_PASSWORD = os.environ["LDAPPASSWORD"]
LDAP_AUTH_FORMAT_USERNAME = lambda fields: fields["username"]
"""
ROLES = """\
SELECT u.rolname, array_remove(array_agg(g.rolname::text), NULL) FROM pg_roles u
LEFT JOIN pg_auth_members m ON m.member = u.oid LEFT JOIN pg_roles g ON g.oid = m.roleid
WHERE u.rolcanlogin AND NOT u.rolsuper GROUP BY u.rolname"""


def install():
    installed, wanted = ENVIRONMENT / "installed", "\n".join(REQUIREMENTS)
    if installed.exists() and installed.read_text() == wanted:
        return
    subprocess.run([Path(__file__).parents[2] / ".ci/make-venv", sys.executable, ENVIRONMENT], check=True)
    pip = [ENVIRONMENT / "bin/pip", "install", "--quiet", *REQUIREMENTS]
    subprocess.run(pip, check=True, capture_output=True, text=True)
    installed.write_text(wanted)


def measure_ldap2pg(company):
    """A role for each user and team. `member.uid` is read from the DN, which saves a search per member."""
    base, config = company.server.base_dn, scratch_folder("ldap2pg") / "ldap2pg.yml"
    users = {
        "ldapsearch": {"base": f"ou=people,{base}", "filter": "(objectClass=inetOrgPerson)"},
        "role": {"name": "{uid}", "options": "LOGIN"},
    }
    teams = {
        "ldapsearch": {"base": f"ou=groups,{base}", "filter": "(cn=team*)"},
        "role": {"name": "{cn}", "members": "{member.uid}"},
    }
    config.write_text(json.dumps({"version": 5, "verbosity": "ERROR", "sync_map": [users, teams]}))
    wanted = {person.login: {f"team{team}" for team in person.teams} for person in company.everyone}
    with contextlib.closing(Postgres(durable=True)) as cluster:
        # It commits each role on its own, so waiting for the disk would be most of its time.
        database = {"PGDSN": cluster.url("postgres"), "PGOPTIONS": "-c synchronous_commit=off"}
        command = [ENVIRONMENT / "bin/ldap2pg", "--real", "--config", config]
        return _runs(
            command,
            _environment(company.server) | database,
            wanted,
            lambda: {login: set(groups) for login, groups in cluster.execute(ROLES)},
        )


def measure_django(company):
    folder = scratch_folder("django")
    (folder / "peer_settings.py").write_text(DJANGO_SETTINGS)
    environment = _environment(company.server) | {
        "PYTHONPATH": str(folder),
        "DJANGO_SETTINGS_MODULE": "peer_settings",
        "DATABASE": str(folder / "users.db"),
        "PEOPLE": f"ou=people,{company.server.base_dn}",
    }
    admin = ENVIRONMENT / "bin/django-admin"
    measure([admin, "migrate"], environment)

    def stored():
        with contextlib.closing(sqlite3.connect(folder / "users.db")) as db:
            return dict(db.execute("SELECT username, email FROM auth_user"))

    wanted = {person.login: person.email for person in company.everyone}
    return _runs([admin, "ldap_sync_users", "--verbosity", "0"], environment, wanted, stored)


def _runs(command, environment, wanted, stored):
    costs = {}
    for name in ("first", "unchanged") if len(wanted) <= MOST_FOR_A_SECOND_RUN else ("first",):
        costs[name] = measure(command, environment)
        require_none(differences(wanted, stored()))
    return costs


def _environment(server):
    # Little is inherited: ldap2pg drops the roles that it does not expect, in whichever cluster PG* names.
    return {name: os.environ[name] for name in ("PATH", "LD_LIBRARY_PATH") if name in os.environ} | {
        "LDAPURI": server.url,
        "LDAPBINDDN": server.bind_dn,
        "LDAPPASSWORD": server.password,
        "LDAPTLS_CACERT": str(server.ca_file),
        "LDAPTLS_REQCERT": "demand",
    }
