"""Taking rights away from a test server's reader, with each server's real access lists."""

from tests.servers.ds389 import Ds389
from tests.servers.samba import Samba

_MARK = "# hidden\n"


def hide(server, attribute=None, under=None):
    """Hide an attribute, or with none the entries themselves, at and below a DN."""
    under = under or server.base_dn
    if isinstance(server, Samba):
        # Everyone may read a group by an entry of its own list, which beats one that it inherits.
        for dn in server.search(under, "(objectClass=group)") if attribute == "member" else [under]:
            server.deny_reader(dn, attribute)
    elif isinstance(server, Ds389):
        rule = f'(targetattr="{attribute or "*"}")(version 3.0; acl "hidden"; deny (read,search,compare) '
        server.modify(under, aci=f'{rule}userdn="ldap:///{server.bind_dn}";)')
    else:
        what = f" attrs={attribute}" if attribute else ""
        restrict(server, f'access to dn.subtree="{under}"{what} by * none')
    return under


def restrict(slapd, line):
    text = slapd.config_file.read_text()
    _restart(slapd, text.replace("limits users", f"{line}\n{_MARK}limits users", 1))


def reveal(server, under):
    if isinstance(server, Samba):
        for dn in (under, *server.search(under, "(objectClass=group)")):
            server.allow_reader(dn)
    elif isinstance(server, Ds389):
        server.modify(under, aci=None)
    else:
        lines = server.config_file.read_text().splitlines(keepends=True)
        hidden = {at - step for at, line in enumerate(lines) if line == _MARK for step in (0, 1)}
        _restart(server, "".join(line for at, line in enumerate(lines) if at not in hidden))


def _restart(slapd, text):
    slapd.stop()
    slapd.config_file.write_text(text)
    slapd.start()
