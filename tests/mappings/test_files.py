import os

import pytest

from syncd_mappings.files import read_rule_files
from syncd_mappings.problems import RuleError
from syncd_mappings.text import TextError, nearest, read_text

TEXT = "name: Zoë\nrank: 5\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_text_reads_the_same_however_saved(tmp_path, encoding, line_end):
    (tmp_path / "f").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(tmp_path / "f", 1000) == TEXT


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("a\r\nZoë".encode("cp1252"), "f:2: .*legacy code page"),
        (TEXT.encode("utf-16")[:-1], "f:2: .*cut short"),
        (b"first line\nsecond\0", "f:2: .*NUL"),
        (b"x" * 101, "f: .*limit of 100 bytes"),
    ],
)
def test_what_is_not_text_is_refused(tmp_path, data, message):
    (tmp_path / "f").write_bytes(data)
    with pytest.raises(TextError, match=message):
        read_text(tmp_path / "f", 100)


def test_nearest():
    assert nearest("HELP DESK", ["Help_Desk", "Admins"]) == "Help_Desk"
    assert nearest("zebra", ["Help_Desk", "Admins"]) is None
    assert nearest("taem 1234", [f"team {n}" for n in range(5000)]) == "team 1234"


def test_folders_are_read_in_depth_without_backups(tmp_path):
    kept = ["A.YML", "b.yaml", "sub/c.yaml"]
    for name in [
        *kept,
        "b.yaml~",
        "b.yaml.bak",
        ".b.yaml.swp",
        "#b.yaml#",
        "~$b.yaml",
        ".git/d.yaml",
        "README",
    ]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(name)
    (tmp_path / ".#b.yaml").symlink_to("someone@somewhere.1")
    assert list(read_rule_files(tmp_path).items()) == [(name, name) for name in kept]


def test_a_kubernetes_volume_is_read_once(tmp_path):
    (tmp_path / "..2026/sub").mkdir(parents=True)
    (tmp_path / "..data").symlink_to("..2026")
    for name in ("a.yaml", "sub/b.yaml"):
        (tmp_path / "..2026" / name).write_text(TEXT)
        (tmp_path / name.split("/")[0]).symlink_to("..data/" + name.split("/")[0])
    assert read_rule_files(tmp_path) == {"a.yaml": TEXT, "sub/b.yaml": TEXT}


def test_no_folder_or_no_file_is_never_an_empty_rule_set(tmp_path):
    with pytest.raises(RuleError, match="missing: cannot read the rules folder"):
        read_rule_files(tmp_path / "missing")
    with pytest.raises(RuleError, match="holds no rule file"):
        read_rule_files(tmp_path)


@pytest.mark.parametrize(
    ("name", "make", "message"),
    [
        ("deny.yaml", lambda path: path.symlink_to("gone"), "what it links to"),
        ("more", lambda path: path.symlink_to("gone"), "what it links to"),
        ("loop", lambda path: path.symlink_to("."), "links back"),
        ("deny.yaml", os.mkfifo, "not a regular file"),
        ("deny.yaml.txt", lambda path: path.write_text(TEXT), "take .txt off"),
        ("deny.yaml", lambda path: path.write_bytes(TEXT.encode("cp1252")), "legacy code page"),
    ],
)
def test_a_file_is_never_left_out_in_silence(tmp_path, name, make, message):
    (tmp_path / "a.yaml").write_text(TEXT)
    make(tmp_path / name)
    with pytest.raises(RuleError, match=f"{name}.*{message}"):
        read_rule_files(tmp_path)
