"""OpenLDAP's command-line client, as a second opinion and as the benchmark's yardstick."""

import os
import subprocess

from tests.servers.process import program


def ldapsearch(settings, *arguments, comments=False):
    """The command and environment that search as a [sources.x] table says."""
    command = [
        program("ldapsearch", "ldap-utils"),
        "-x",
        "-o",
        "ldif-wrap=no",
        *([] if comments else ["-LLL"]),
    ]
    command += ["-H", settings["urls"][0], "-b", settings["base_dn"]]
    command += ["-D", settings["bind_dn"], "-y", settings["password_file"], *arguments]
    trust = {"LDAPTLS_CACERT": settings["ca_file"]} if "ca_file" in settings else {}
    return command, os.environ | trust | {"LDAPTLS_REQCERT": "demand"}


def search(server, *arguments, comments=False, timeout=60, **overrides):
    command, environment = ldapsearch(server.source_settings(**overrides), *arguments, comments=comments)
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=timeout)
