"""A site that follows a directory by deltas, and can be held against a fresh full sync."""

import itertools
import re

from msgspec.structs import replace
from structlog.testing import capture_logs

from syncd.directory import read as directory_read
from syncd.settings import load_settings
from syncd.sync.policy import load_policy
from syncd.sync.read import sources
from syncd.sync.read.mirror import decode_group, decode_user
from syncd.system.logs import configure
from syncd_store.db.database import Store
from tests.site import Site

_OUTSIDE = re.compile("=outside,|^cn=reader,")  # refint puts the reader in place of a last value
DENY = """\
rules:
  - {name: barred, when: {member_of: barred}, deny: [Standard CCM End Users]}
"""


class Follower(Site):
    """`reads` has every read that its syncs made, and `reasons` why each full one was needed."""

    def __init__(self, folder, monkeypatch):
        super().__init__(folder / "follower", f"sqlite:///{folder / 'follower.db'}")
        self.configure(guard={"enabled": False})
        self.reads, self.reasons, self._copies = [], [], itertools.count()
        self._monkeypatch = monkeypatch

    def follow(self, *, sweep=True, code=0):
        """Sync once. Without `sweep`, as the daemon does between sweeps."""

        def read_source(source, wanted, known, request, *rest):
            request = directory_read.Request(request.last, request.why_full, request.sweep and sweep)
            configure("info")
            with capture_logs() as logs:
                self.reads.append(directory_read.read_source(source, wanted, known, request, *rest))
            self.reasons += [log["reason"] for log in logs if log["event"] == "reading everything"]
            return self.reads[-1]

        with self._monkeypatch.context() as patch:
            patch.setattr(sources, "read_source", read_source)
            outcome = self.sync(code=code)
        return outcome if code else self.reads[-1]

    def poll(self, progress=sources.no_progress, **options):
        """Read without applying."""
        settings = load_settings(self.config)
        policy = load_policy(settings.mappings, settings.sources)
        with Store(self.url) as store, store.connect() as db:
            reads = sources.read_sources(db, settings, policy, ["corp"], progress, **options)
        return reads.good.get("corp") or reads.failures["corp"]

    def catch_up(self, **options):
        """A sync that must be no full read, and yet end where one would."""
        read = self.follow(**options)
        assert not read.complete, self.reasons[-1]
        self.assert_current()
        return read

    def reread(self, **options):
        """A sync that must be a full read. Returns the reason that it logged."""
        assert self.follow(**options).complete
        self.assert_current()
        return self.reasons[-1]

    def assert_current(self):
        folder = self.folder / f"fresh{next(self._copies)}"
        fresh = Site(folder, f"sqlite:///{folder / 'syncd.db'}")
        fresh.configure(mappings=str(self.folder / "mappings"), sources=self.settings["sources"]).sync()
        for view in (_present, _mirror):
            ours, theirs = view(self), view(fresh)
            differing = [
                (ours.get(key), theirs.get(key)) for key in ours | theirs if ours.get(key) != theirs.get(key)
            ]
            assert not differing, "\n".join(f"deltas: {one}\n  full: {other}" for one, other in differing)


def _present(site):
    return {login: u for login, u in site.users().items() if u.get("reason") != "left the directory"}


def _mirror(site):

    return {
        (name, row.id): _comparable(decode(row.entry))
        for name, decode in (("mirror_users", decode_user), ("mirror_groups", decode_group))
        for row in site.rows(name)
    }


def _comparable(entry):
    """References to entries outside the base decide nothing, and may lag until the next full read."""
    if hasattr(entry, "members"):
        return replace(
            entry,
            digest=b"",
            member_attributes=(),
            members=[m for m in entry.members.splitlines() if not _OUTSIDE.search(m)],
        )
    attributes = {name: values for name, values in entry.attributes.items() if not _OUTSIDE.search(values[0])}
    return replace(entry, digest=b"", attributes=attributes)


def staff(directory):
    """ann is barred, and manages bob."""
    ann = directory.add_user("ann")
    bob = directory.add_user("bob", manager=ann)
    groups = {name: directory.add_group(name, [bob]) for name in ("helpdesk", "admins")}
    return ann, bob, groups | {"barred": directory.add_group("barred", [ann])}
