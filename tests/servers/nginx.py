"""Debian's nginx, with a site's configuration as an administrator would write it."""

from tests.servers.certificates import authority
from tests.servers.process import LOOPBACK, Process, claim_port, listening, program, release, scratch_folder

_MAIN = """\
daemon off;
master_process off;
pid nginx.pid;
error_log stderr;
events {{}}
http {{
    access_log off;
    {temporary}
    {site}
}}
"""


class Nginx:
    """`site` listens on 443, with the files of /etc/nginx. These become a free port, and a scratch folder.

    The folder has cert.pem, key.pem, and `passwords` in the file htpasswd.
    """

    def __init__(self, site, passwords):
        nginx, folder = program("nginx", "nginx-light"), scratch_folder("nginx")
        port, self._lock = claim_port()
        cert_file, key_file, self.ca_file = authority().issue(LOOPBACK)
        (folder / "cert.pem").symlink_to(cert_file)
        (folder / "key.pem").symlink_to(key_file)
        (folder / "htpasswd").write_text(
            "".join(f"{n}:{{PLAIN}}{p}\n" for n, p in passwords.items()), "utf-8"
        )
        assert site.count("listen ") == site.count("listen 443 ") == 1
        site = site.replace("listen 443 ", f"listen {LOOPBACK}:{port} ").replace("/etc/nginx", str(folder))
        kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        temporary = " ".join(f"{kind}_temp_path {kind};" for kind in kinds)
        (folder / "nginx.conf").write_text(_MAIN.format(temporary=temporary, site=site))
        command = [nginx, "-p", str(folder), "-c", "nginx.conf", "-e", "stderr"]
        self._process = Process(command, folder / "nginx.log", lambda: listening(LOOPBACK, port))
        self.url = f"https://{LOOPBACK}:{port}"

    def close(self):
        self._process.stop()
        release(self._lock)
