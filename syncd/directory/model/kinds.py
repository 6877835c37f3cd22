"""What each kind of directory calls things, and so what to ask one source for."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Literal

from msgspec import Struct

from syncd.directory.model.account_state import STATE_ATTRIBUTES
from syncd.directory.model.records import DirectoryError, RawAttributes, Wanted, key_of_entry
from syncd.directory.model.synonyms import STANDARD_SYNONYMS, Synonyms, other_spellings
from syncd_mappings.dn import DnError, is_under, normalize

if TYPE_CHECKING:
    from syncd.settings import SourceSettings


def _any_class(*names: str) -> str:
    return "(|" + "".join(f"(objectClass={name})" for name in names) + ")"


# Subclasses are spelled out because an LDIF need not list the superclass.
_PEOPLE = ("person", "organizationalPerson", "inetOrgPerson", "OpenLDAPperson", "nsPerson", "posixAccount")
# A machine account's name ends in "$". (!(objectClass=computer)) cannot serve outside Active Directory:
# where the class is unknown it is undefined, and the search finds nobody (RFC 4511, section 4.5.1.7).
_USERS = f"(&{_any_class(*_PEOPLE)}(!(uid=*$)))"
_GROUPS = _any_class(
    "group", "groupOfNames", "groupOfUniqueNames", "groupOfMembers", "posixGroup", "groupOfURLs"
)
_FIELDS = {
    "first_name": ("givenname",),
    "last_name": ("sn",),
    "display_name": ("displayname", "cn"),
    "email": ("mail",),
    "phone": ("telephonenumber",),
    "mobile": ("mobile",),
    "title": ("title",),
    "department": ("departmentnumber", "ou"),
    "manager": ("manager",),
}

# Attributes that change whenever their entry is edited, each with the letter that marks it in the mirror.
STAMPS = {"entrycsn": b"c", "usnchanged": b"u", "modifytimestamp": b"m", "whenchanged": b"w"}
EXACT_STAMPS = (b"c", b"u")  # the others cannot tell two edits in one second apart


class ServerKind(Struct, frozen=True):
    """All that differs between servers. Other code asks these fields, and never tests a kind's name."""

    ids: tuple[str, ...]  # the first that an entry has
    state: tuple[str, ...]  # these disable an account, or make it expire
    login: str = "uid"
    user_filter: str = _USERS
    group_filter: str = _GROUPS
    user_container: str = ""  # the default base, relative to base_dn
    group_container: str = ""
    user_links: tuple[str, ...] = ("uid", "gidnumber")  # these tie a user to groups
    group_links: tuple[str, ...] = (
        "member",
        "uniquemember",
        "memberuid",
        "memberurl",
        "labeleduri",
        "gidnumber",
    )
    group_names: tuple[str, ...] = ("cn",)
    fields: dict[str, tuple[str, ...]] = {}  # where they differ from the usual
    member_attributes: tuple[str, ...] = ("member", "uniqueMember")  # searched for the groups that list a DN
    copies: str = ""  # a pattern for the DNs of entries that are no live user or group
    has_attribute_synonyms: bool = True
    every_user_has_state: bool = False  # so a user without it shows that it is hidden
    may_expand_member_url: bool = True

    # How it reports changes. Where "sync" is refused, timestamps are tried.
    feed: Literal["usn", "sync", "time"] = "time"
    sync_needs: str = "objectclass"  # the account must be able to search by this, or it sees no change
    syncs_from_changelog: bool = False  # as 389 does; feed_syncrepl.py has what follows from it
    reports_outside_writes_as_deletions: bool = False
    stamps_new_entries: bool = True  # ApacheDS gives an entry no modifyTimestamp until it is edited

    # What happens to `member` and `manager` values when the entry that they name is renamed:
    # they are links that follow at once, or the server rewrites them, with or without a new stamp.
    references: Literal["linked", "stamped", "late"] = "late"

    # How an attribute that was removed can be told from one that is hidden.
    stamp: str = "modifytimestamp"  # one of STAMPS
    confirms_absence: bool = False  # `(!(a=*))` matches only if the account may search `a` (RFC 4511)
    has_attribute_stamps: bool = False  # in replPropertyMetaData


_PPOLICY = ("pwdaccountlockedtime", "pwdendtime", "pwdstarttime")
# AD LDS and authentik can pass for Active Directory.
_AD_LOOKALIKES = ("msds-useraccountdisabled", "ak-active")
# Schemas that any server can load, and those of servers whose exports look like OpenLDAP's or 389's.
_OTHER_STATE = (
    *("sambaacctflags", "sambakickofftime", "krbticketflags", "krbprincipalexpiration"),
    *("logindisabled", "loginexpirationtime", "loginactivationtime"),
    *("ds-pwp-account-disabled", "ds-pwp-account-expiration-time", *_AD_LOOKALIKES),
)
KINDS = {
    "active-directory": ServerKind(
        ids=("objectguid",),
        state=("useraccountcontrol", "accountexpires", *_AD_LOOKALIKES),
        login="samaccountname",
        # 805306370 is the account of a trusted domain.
        user_filter="(&(objectClass=user)(!(objectClass=computer))(!(sAMAccountType=805306370)))",
        user_links=("objectsid", "sidhistory", "primarygroupid"),
        group_links=("member", "uniquemember", "objectsid", "sidhistory", "grouptype"),
        group_names=("cn", "samaccountname"),
        fields={"department": ("department",)},
        member_attributes=("member",),
        has_attribute_synonyms=False,  # its street and streetAddress are two attributes
        every_user_has_state=True,
        feed="usn",
        references="linked",
        stamp="usnchanged",
        has_attribute_stamps=True,
    ),
    "openldap": ServerKind(
        ids=("entryuuid",),
        state=(*_PPOLICY, "shadowexpire", *_OTHER_STATE),
        feed="sync",
        sync_needs="entrycsn",
        reports_outside_writes_as_deletions=True,
        stamp="entrycsn",
        confirms_absence=True,
    ),
    # Not entryUUID: imported entries have none, and one added later would make each user a new person.
    "389": ServerKind(
        ids=("nsuniqueid",),
        state=("nsaccountlock", "shadowexpire", *_OTHER_STATE),
        may_expand_member_url=False,
        feed="sync",
        syncs_from_changelog=True,
        references="stamped",
        confirms_absence=True,
    ),
    # It offers content synchronization, but keeps a changelog of its DNS zones only.
    "freeipa": ServerKind(
        ids=("ipauniqueid",),
        state=("nsaccountlock", *_OTHER_STATE),
        user_container="cn=users,cn=accounts",
        group_container="cn=groups,cn=accounts",
        # Each account shows again under cn=compat, and staged and deleted ones are under cn=provisioning.
        copies=r",cn=(compat|provisioning),(dc|o)=",
        may_expand_member_url=False,
        confirms_absence=True,
    ),
    "generic": ServerKind(
        ids=("entryuuid", "nsuniqueid", "objectguid"),
        state=tuple(STATE_ATTRIBUTES),
        stamps_new_entries=False,
    ),
}

_SPELLINGS = (
    *(row.spelling for row in STATE_ATTRIBUTES.values()),
    "gidNumber",
    "primaryGroupID",
    "sIDHistory",
)

ROOT_DSE_ATTRIBUTES = (
    "defaultNamingContext",
    "ipaDomainLevel",
    "namingContexts",
    "objectClass",
    "subschemaSubentry",
    "supportedCapabilities",
    "supportedExtension",
    "vendorName",
    "vendorVersion",
)
_ACTIVE_DIRECTORY_CAPABILITY = b"1.2.840.113556.1.4.800"
_FREEIPA_EXTENSIONS = b"2.16.840.1.113730.3.8.10."


class LdapSearch(Struct, frozen=True, omit_defaults=True):
    bases: tuple[str, ...]  # none lies under another; empty when no base is known
    filter: str
    attributes: tuple[str, ...]  # all that must be asked for
    ids: tuple[str, ...]
    managed_ous: tuple[str, ...] = ()  # syncd writes the groups there, so it must not believe them

    def leaves_out(self, dn: str) -> bool:
        return any(is_under(key_of_entry(dn), ou) for ou in self.managed_ous)


class Selection(Struct, frozen=True):
    """What to search one source for, and what to keep. Attribute names are in lower case."""

    kind: str
    users: LdapSearch
    groups: LdapSearch
    login: str
    kept: tuple[str, ...]  # becomes Read.attributes
    spellings: dict[str, tuple[str, ...]]  # another name that may come back -> the names asked for
    nested_distribution_groups: bool = True

    @property
    def server(self) -> ServerKind:
        return KINDS[self.kind]

    def skips(self, key: str) -> bool:
        """Return whether the entry with this normalised DN is a copy, or else no live account or group."""
        copies = KINDS[self.kind].copies
        return bool(copies and re.search(copies, key))


def has_own_group_filter(selection: Selection) -> bool:
    return selection.groups.filter != selection.server.group_filter


def any_group_filter(selection: Selection) -> str:
    """Return a filter that also finds the groups which the source's `group_filter` leaves out."""
    own, usual = selection.groups.filter, selection.server.group_filter
    return f"(|{own}{usual})" if has_own_group_filter(selection) else usual


def spelled(attribute: str) -> str:
    """Return the name of an attribute that syncd reads by itself, as its server's manual writes it."""
    return next((name for name in _SPELLINGS if name.lower() == attribute), attribute)


def default_fields(kind: str) -> dict[str, tuple[str, ...]]:
    """Map each local field to its directory attributes, of which the first that is present wins."""
    return _FIELDS | KINDS[kind].fields


def detect_kind(root_dse: RawAttributes) -> str:
    if _ACTIVE_DIRECTORY_CAPABILITY in root_dse.get("supportedcapabilities", ()):
        return "active-directory"
    extensions = root_dse.get("supportedextension", ())
    if "ipadomainlevel" in root_dse or any(oid.startswith(_FREEIPA_EXTENSIONS) for oid in extensions):
        return "freeipa"
    vendor = b" ".join(root_dse.get("vendorname", []) + root_dse.get("vendorversion", [])).lower()
    if b"389 project" in vendor or b"-directory/" in vendor:
        return "389"
    if b"openldaprootdse" in (name.lower() for name in root_dse.get("objectclass", ())):
        return "openldap"
    return "generic"


def select(
    source: SourceSettings,
    kind: str,
    wanted: Wanted,
    default_base: str | None = None,
    synonyms: Synonyms | None = None,
) -> Selection:
    """Combine a kind's defaults with the settings. `synonyms` are the server's own, if it shows a schema."""
    defaults = KINDS[kind]
    if synonyms is None:
        synonyms = STANDARD_SYNONYMS if defaults.has_attribute_synonyms else ()
    fields = (names for field, names in default_fields(kind).items() if field not in wanted.overridden_fields)
    kept = tuple(sorted(wanted.attributes.union(*fields)))
    login = (source.login_attribute or defaults.login).lower()
    chosen_id = (source.id_attribute.lower(),) if source.id_attribute else ()
    user_ids = chosen_id or defaults.ids
    # An id chosen for users, such as employeeNumber, is seldom one that groups have.
    group_ids = defaults.ids + chosen_id
    base = source.base_dn or default_base
    stamps = tuple(STAMPS) if source.ldif else (defaults.stamp,)
    users = LdapSearch(
        outermost(source.user_bases or _default_bases(defaults.user_container, base)),
        source.user_filter or defaults.user_filter,
        tuple(sorted({*kept, login, *user_ids, *defaults.state, *defaults.user_links, *stamps})),
        user_ids,
    )
    groups = LdapSearch(
        outermost(source.group_bases or _default_bases(defaults.group_container, base)),
        source.group_filter or defaults.group_filter,
        tuple(sorted({*group_ids, *defaults.group_names, *defaults.group_links, *stamps})),
        group_ids,
        tuple(source.managed_ous),
    )
    spellings = other_spellings(users.attributes + groups.attributes, synonyms)
    return Selection(kind, users, groups, login, kept, spellings, source.nested_distribution_groups)


def _default_bases(container: str, base: str | None) -> list[str]:
    if not base:
        return []
    if not container or ",cn=accounts," in f",{_base_key(base)}":
        return [base]
    return [f"{container},{base}"]


def outermost(bases: list[str]) -> tuple[str, ...]:
    by_key = {_base_key(base): base for base in bases}
    return tuple(
        base
        for key, base in sorted(by_key.items())
        if not any(other != key and is_under(key, other) for other in by_key)
    )


def _base_key(base: str) -> str:
    try:
        return normalize(base)
    except DnError as error:
        raise DirectoryError(f"the search base {base!r} is not a DN: {error}") from None
