"""Moving an entry between two live servers with its id, as Active Directory does within a forest."""

import time

from syncd.settings import load_settings
from syncd.sync import job
from syncd.sync.policy import load_policy
from syncd.sync.read.sources import no_progress, read_sources
from syncd_store.db.database import Store, writing

RELAX = ("1.3.6.1.4.1.4203.666.5.12", True, None)  # it lets slapd's administrator choose an entryUUID


def move(dn, old, new, *, login=None, **attributes):
    """Return the new DN. The old server's lists still have the old one."""
    login = login or old.values(dn, "uid")[0].decode()
    attributes |= {"objectClass": "inetOrgPerson", "uid": login, "cn": login, "sn": login}
    attributes["entryUUID"] = old.values(dn, "entryUUID")[0].decode()
    new_dn = f"uid={login},{new.add_ou('people')}"
    new.admin.add(new_dn, attributes=attributes, controls=[RELAX])
    old.delete(dn)
    return new_dn


def sync_alone(site, source):
    """Sync one source, and take the others from the mirror, as one thread of the daemon does."""
    settings = load_settings(site.config)
    policy = load_policy(settings.mappings, settings.sources)
    with Store(settings.store.url) as store, store.connect() as db:
        reads = read_sources(db, settings, policy, [source], no_progress)
        assert not reads.failures
        with writing(db):
            job.commit(db, settings, policy, reads, actor="syncd", started=time.monotonic(), recheck=False)
