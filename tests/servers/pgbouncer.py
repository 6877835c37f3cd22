"""Debian's PgBouncer, in front of the tests' PostgreSQL."""

import os
import pwd
import signal

from tests.servers.process import LOOPBACK, Process, claim_port, listening, program, release, scratch_folder


class PgBouncer:
    """`settings` are those of pgbouncer.ini, such as pool_mode."""

    def __init__(self, postgres, **settings):
        pgbouncer, folder = program("pgbouncer", "pgbouncer"), scratch_folder("pgbouncer")
        self._postgres = postgres
        self.port, self._lock = claim_port()
        settings |= {"listen_addr": LOOPBACK, "listen_port": self.port, "unix_socket_dir": ""}
        settings |= {"auth_type": "md5", "auth_file": "users"}
        (folder / "users").write_text(f'"{postgres.user}" "{postgres.password}"\n')
        (folder / "pgbouncer.ini").write_text(
            f"[databases]\n* = host={postgres.host} port={postgres.port}\n[pgbouncer]\n"
            + "".join(f"{key} = {value}\n" for key, value in settings.items())
        )
        account = {}
        if os.geteuid() == 0:  # it refuses to run as root
            nobody = pwd.getpwnam("nobody")
            account = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            for path in (folder, *folder.iterdir()):
                os.chown(path, nobody.pw_uid, nobody.pw_gid)
        # In newer versions SIGTERM waits for every client to leave.
        self._process = Process(
            [pgbouncer, "pgbouncer.ini"],
            folder / "log",
            lambda: listening(LOOPBACK, self.port),
            signal.SIGKILL,
            **account,
        )

    def url(self, direct_url):
        return direct_url.replace(f":{self._postgres.port}/", f":{self.port}/")

    def close(self):
        self._process.stop()
        release(self._lock)
