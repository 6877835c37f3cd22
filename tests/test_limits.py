"""Past each limit of docs/security.md, a process short of memory and time refuses, and the store is kept."""

import hashlib
import resource
import socket
import threading
import zlib
from contextlib import contextmanager, suppress

import pytest

from syncd.directory.ldif.parser import MAX_RECORD, MAX_VALUE
from syncd.directory.protocol.replies import MAX_MESSAGE_BYTES, MAX_VALUES
from syncd_mappings import files, load, yaml_values
from syncd_mappings.files import MAX_FILE_BYTES
from syncd_mappings.problems import RuleError
from syncd_mappings.yaml_tree import MAX_ALIASED_VALUES
from syncd_store.model.catalogue import standard_document
from tests.servers import wire
from tests.servers.process import LOOPBACK
from tests.site import END_USERS, Site

MEMORY, CPU_SECONDS = 768 * 2**20, 20
ANN = "dn: uid=ann,dc=x\nobjectClass: inetOrgPerson\nuid: ann\n"
RULES = f"rules: [{{name: a, when: {{not: {{attribute: {{title: Temp}}}}}}, grant: {END_USERS}}}]"


@pytest.fixture
def site(tmp_path):
    (tmp_path / "export.ldif").write_text(ANN)
    site = Site(tmp_path, f"sqlite:///{tmp_path}/store.db").rules(RULES)
    site.configure(sources={"corp": {"ldif": "export.ldif"}}).sync()
    assert site.members(END_USERS) == {"ann"}
    yield site
    (tmp_path / "export.ldif").unlink()


def capped_sync(site):
    return capped(site, "sync", "--full")


def capped(site, *command):
    process = site.spawn(*command)
    resource.prlimit(process.pid, resource.RLIMIT_AS, (MEMORY, MEMORY))
    resource.prlimit(process.pid, resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS))
    said = "".join(process.communicate())
    assert "Traceback" not in said and len(said) < 5000, said[-2000:]
    return process.returncode, " ".join(said.split())


def assert_refused(site, code, *words, command=("sync", "--full")):
    before = site.snapshot()
    exited, said = capped(site, *command)
    assert exited == code, said
    assert all(word in said for word in words), said
    assert site.snapshot() == before


def long_patterns(count):
    conditions = (f"{{attribute: {{title: {{regex: '\\pL{{1,255}}{n}'}}}}}}" for n in range(count))
    return "rules:\n" + "".join(
        f"- {{name: r{n}, when: {when}, deny: {END_USERS}}}\n" for n, when in enumerate(conditions)
    )


ALIASES = f"aliases expand past the limit of {MAX_ALIASED_VALUES:,}"
RULE_FILES = {
    "size": (lambda: "#" * (MAX_FILE_BYTES + 1), f"limit of {MAX_FILE_BYTES:,} bytes"),
    "nesting": (lambda: "rules: " + "[" * 4_000_000, "limit of 64 levels"),
    "aliases of aliases": (
        lambda: "k0: &a0 x\n" + "".join(f"k{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(30)),
        ALIASES,
    ),
    "aliases of a long text": (
        lambda: (
            f"groups:\n  g: {{description: &a ' {'x' * 2**20}', roles: []}}\n"
            + "".join(f"  g{n}: {{description: *a, roles: []}}\n" for n in range(5000))
        ),
        ALIASES,
    ),
    "value": (lambda: f"rules: [{{name: b, deny: {'x' * 4_000_000}}}]", "limit of 4,096 characters"),
    "values": (lambda: "rules: [" + "a," * 4_000_000 + "]", "limit of 1,000,000 values"),
    "patterns": (lambda: long_patterns(40), "limit of 2,000,000 compiled steps"),
}


@pytest.mark.parametrize("name", RULE_FILES)
def test_a_rule_file(site, name):
    text, words = RULE_FILES[name]
    (site.folder / "mappings" / "large.yaml").write_text(text())
    assert_refused(site, 2, "large.yaml", words)


@pytest.mark.parametrize(
    ("piece", "size", "words"),
    [
        ("x" * 1000, MAX_VALUE, f":4: this value is longer than the limit of {MAX_VALUE:,}"),
        ("\n " + "x" * 76, MAX_VALUE * 1.1, f":4: this value is longer than the limit of {MAX_VALUE:,}"),
        ("\ntitle: " + "x" * 2**16, MAX_RECORD, f":1: this entry is larger than the limit of {MAX_RECORD:,}"),
    ],
    ids=["value", "folded value", "record"],
)
def test_an_ldif_file(site, piece, size, words):
    with (site.folder / "export.ldif").open("w") as file:
        file.write(ANN + "title: ")
        file.writelines([piece] * int(size // len(piece) + 1))
    assert_refused(site, 4, "export.ldif" + words)


def test_an_ldif_entry_with_a_flood_of_attributes(site):
    (site.folder / "export.ldif").write_text(ANN + "".join(f"a{n}: x\n" for n in range(100_000)))
    assert_refused(site, 4, "export.ldif:1", "limit of 100,000")


def test_a_settings_key_with_very_many_parts(site):
    site.config.write_text("a." * 400_000 + "a = 1\n")
    assert_refused(site, 2, "syncd.toml:1", "limit of 16")


@pytest.mark.parametrize(
    ("module", "name", "limit", "words"),
    [
        (files, "MAX_FILES", 2, "limit of 2 files"),
        (files, "MAX_CHARACTERS", 50, "limit of 50 characters"),
        (load, "MAX_VALUES", 15, "c.yaml: the rule files pass the limit"),
        (yaml_values, "MAX_MISTAKES", 5, "mistakes pass the limit of 5"),
    ],
)
def test_rule_files_count_together(tmp_path, monkeypatch, module, name, limit, words):
    for file in "abc":
        (tmp_path / f"{file}.yaml").write_text("rules: [one, two, three]\n")
    monkeypatch.setattr(module, name, limit)
    with pytest.raises(RuleError, match=words):
        load.load_rules(files.read_rule_files(tmp_path), standard_document(), None)


def test_rules_that_were_applied_before_a_limit_came_still_load(monkeypatch):
    monkeypatch.setattr(yaml_values, "MAX_PATTERN_SIZE", 1000)
    monkeypatch.setattr(load, "MAX_VALUES", 5)
    stored = {"rules.yaml": long_patterns(1)}
    assert len(load.load_rules(stored, standard_document(), None, applied=True).rules) == 1


def inflating_to(start, mebibytes, filler):
    """Compress `start` and then the filler. After a full flush a block stands alone, so one is repeated."""
    packer, block = zlib.compressobj(), filler * 2**20
    head = packer.compress(start) + packer.flush(zlib.Z_FULL_FLUSH)
    repeated = packer.compress(block) + packer.flush(zlib.Z_FULL_FLUSH)
    checksum = zlib.adler32(start)
    for _ in range(mebibytes):
        checksum = zlib.adler32(block, checksum)
    return head + repeated * mebibytes + packer.flush()[:-4] + checksum.to_bytes(4)


STATE, VERY_MANY = b"\x92\xa5state", (800 * 2**20).to_bytes(4)
FRAMES = {
    "header": (b"", b"\0", "limit of 1 MiB"),
    "one value": (STATE + b"\x91\x92\xa1x\xdb" + VERY_MANY, b"x", "limit of 256 MiB"),
    "rows": (STATE + b"\xdd" + VERY_MANY, b"\x90", "limit of 10,000"),
    "lists in a value": (STATE + b"\x91\x92\xa1x\xdd" + VERY_MANY, b"\x90", "limit of 1 MiB"),
}


@pytest.mark.parametrize("name", FRAMES)
def test_a_backup_that_inflates(site, name):
    start, filler, words = FRAMES[name]
    path, frame = site.folder / "backup", inflating_to(start, 800, filler)
    site.run("store", "backup", path)
    data = b"syncd backup 1\n" if name == "header" else path.read_bytes()[:-32]
    data += len(frame).to_bytes(4) + frame
    path.write_bytes(data + hashlib.sha256(data).digest())
    assert_refused(site, 2, words, "Nothing was restored", command=("store", "restore", path, "--yes"))


@contextmanager
def server_that_sends(reply):
    """It accepts any bind, and answers each search with the pieces that `reply` gives for its id."""
    success = wire.pack(wire.ENUMERATED, b"\0") + wire.pack(wire.STRING) * 2

    def serve():
        with suppress(OSError), listener.accept()[0] as client, client.makefile("rb") as stream:
            for number, (operation, _), *_ in wire.messages(stream):
                if operation == wire.BIND:
                    client.sendall(wire.repack(wire.SEQUENCE, [number, (wire.BIND + 1, success)]))
                elif operation == wire.SEARCH:
                    for piece in reply(number):
                        client.sendall(piece)
                    client.sendall(wire.repack(wire.SEQUENCE, [number, (wire.DONE, success)]))

    with socket.create_server((LOOPBACK, 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        yield f"ldap://{LOOPBACK}:{listener.getsockname()[1]}"


def endless_message(_):
    return [b"\x30\x84" + (2**31).to_bytes(4), *[bytes(2**20)] * 2**11]


def flood_of_values(number):
    values = wire.pack(wire.SET, b"\x04\x02ab" * 4 * MAX_VALUES)
    attribute = wire.pack(wire.SEQUENCE, wire.pack(wire.STRING, b"member"), values)
    entry = wire.pack(wire.STRING) + wire.pack(wire.SEQUENCE, attribute)
    return [wire.repack(wire.SEQUENCE, [number, (wire.ENTRY, entry)])]


@pytest.mark.parametrize(
    ("reply", "limit"), [(endless_message, MAX_MESSAGE_BYTES), (flood_of_values, MAX_VALUES)]
)
def test_an_ldap_message(site, reply, limit):
    with server_that_sends(reply) as url:
        source = {"urls": [url], "base_dn": "dc=x", "anonymous": True, "insecure_plaintext": True}
        site.configure(sources={"corp": source})
        assert_refused(site, 4, url, f"limit of {limit:,}")


def test_one_huge_value_on_a_server_stops_nobody(tmp_path, slapd):
    ann = slapd.add_user("ann", title="x" * 3_000_000)
    slapd.add_user("bob", title="Clerk")
    site = Site(tmp_path, f"sqlite:///{tmp_path}/store.db").rules(RULES).source(slapd)
    assert capped_sync(site)[0] == 0
    assert site.members(END_USERS) == {"ann", "bob"}
    assert site.problems() == [(ann, "title is left out: title has over 255 characters")]


def test_a_long_run_of_combining_marks_is_compared_in_time(site):
    (site.folder / "export.ldif").write_text(
        ANN + "title: a" + "\u0301" * 150_000 + "\u0316" * 150_000, "utf-8"
    )
    assert capped_sync(site)[0] == 0
    assert site.members(END_USERS) == {"ann"}
    assert len(site.problems()) == 1
