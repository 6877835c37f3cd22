"""ldapsearch copies a line break in an entry's name into the comment above it."""

import pytest

from syncd.directory.model.records import DirectoryError
from tests.ldif import read_ldif
from tests.servers.ldapsearch import search

CONFLICT = "CNF:0b6f1c9e-5d52-4c1b-9a57-3e1f0c2d7a44"


def test_real_exports(slapd, tmp_path):
    def exported(*arguments):
        (tmp_path / "export.ldif").write_text(search(slapd, *arguments, comments=True).stdout)
        return [entry["cn"][0].decode() for _, entry in read_ldif(tmp_path / "export.ldif")]

    def add(name):
        escaped = "".join(f"\\{byte:02X}" for byte in name.encode())
        slapd.add(f"cn={escaped},{slapd.base_dn}", objectClass="device", cn=name)

    names = [f"ops\n{CONFLICT}", f"{'long' * 15}\n{CONFLICT}", "two\nmore\nlines", "plain"]
    for name in names:
        add(name)
    for options in ([], ["-L"], ["-LL"], ["-o", "ldif-wrap=76"], ["-E", "pr=2/noprompt"]):
        assert exported(*options, "(objectClass=device)") == names
    assert f"\n{CONFLICT}" in search(slapd, comments=True).stdout

    add("x\ndn: o\ncn: made up")
    with pytest.raises(DirectoryError, match="do not match the comment"):
        exported("(objectClass=device)")


@pytest.mark.parametrize("rest", ["", "\ndn: cn=b\ncn: b\n", "dn: cn=b\ncn: b\n"])
def test_a_line_that_a_blank_one_cut_off_is_still_refused(tmp_path, rest):
    (tmp_path / "cut.ldif").write_text(f"dn: cn=a\ncn: a\n\n# note\nmember: cn=c\n{rest}")
    with pytest.raises(DirectoryError, match=r":5: .*stray blank line"):
        read_ldif(tmp_path / "cut.ldif")
