"""Raw entries, from a server or a file, as users and groups."""

import re
from collections.abc import Collection

from syncd.directory.model.account_state import combined, disables, read_states
from syncd.directory.model.kinds import KINDS, STAMPS, Selection
from syncd.directory.model.records import (
    EVERYONE_KEYS,
    GID_KEY,
    SID_KEY,
    UID_KEY,
    GroupEntry,
    RawAttributes,
    UserEntry,
)
from syncd.directory.model.values import BINARY_ATTRIBUTES, id_text, sid_text, texts
from syncd_mappings.dn import DnError, first_value, fold_value, normalize, normalize_all

# Part of every digest. Raise it when the same bytes would now give another record.
FORMAT = 7

MEMBER_ATTRIBUTES = ("member", "uniquemember", "memberuid", "memberurl")

_SECURITY_GROUP = 0x80000000  # in groupType
_UNUSABLE_IN_LOGIN = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ufffd]")
# RFC 4517, section 3.3.21: a uniqueMember may end in a bit string.
_OPTIONAL_UID = re.compile(r"(?<!\\)#'[01]*'B$")
_FOREIGN_PRINCIPAL = re.compile(r"^cn=s(-1-[0-9-]+),cn=foreignsecurityprincipals,")
_WELL_KNOWN = ",cn=wellknown security principals,cn=configuration,"
_WELL_KNOWN_KEYS = dict(zip(("cn=authenticated users", "cn=everyone"), EVERYONE_KEYS, strict=True))

# Users who share a title or a department share its memory. Common values are among the first to be seen.
_common_values: dict[bytes, tuple[str]] = {}
_MOST_COMMON = 4096


def user_entry(selection: Selection, dn: str, raw: RawAttributes, digest: bytes = b"") -> UserEntry:
    """Decode a raw entry as a user. The digest is dropped if the entry has no id."""
    raw = _respelled(selection, raw)
    kind = KINDS[selection.kind]
    problems: list[str] = []
    dn, key = _dn_and_key(dn, problems)
    id_ = entry_id(selection.users.ids, raw, problems)
    # Rules could not tell where a user with a malformed DN sits, so such a user must not sync.
    login = _login(selection.login, raw, key, problems) if key else ""
    attributes = _attributes(selection.kept, raw, problems)
    if selection.groups.managed_ous:
        attributes = _without_managed_groups(selection, attributes)
    if "objectsid" in kind.user_links:
        aliases, primary = _windows_links(raw, problems)
        old_sids = _old_sids(raw, aliases, problems)
        aliases += old_sids
    else:
        aliases, primary = _posix_links(raw, problems)
        old_sids = ()
    state_attributes = _shown(kind.state, raw)
    states = read_states(state_attributes, raw, problems) if state_attributes else ()
    disabled, expires_at, starts_at = combined(states)
    # Every account has it, but an access list or an export can leave it out.
    if (
        kind.every_user_has_state
        and "useraccountcontrol" not in raw
        and not any(map(disables, state_attributes))
    ):
        problems.append(
            "userAccountControl cannot be read, so the account counts as enabled even if it is not"
        )
    return UserEntry(
        id_,
        dn,
        key or fold_value(dn),
        login,
        attributes,
        aliases,
        primary,
        disabled,
        expires_at,
        tuple(dict.fromkeys(problems)) if problems else (),
        digest if id_ else b"",
        _stamp(raw),
        state_attributes,
        starts_at,
        states,
        old_sids,
    )


def group_entry(selection: Selection, dn: str, raw: RawAttributes, digest: bytes = b"") -> GroupEntry:
    """Decode a raw entry as a group. The digest is dropped if the entry has no id."""
    raw = _respelled(selection, raw)
    kind = KINDS[selection.kind]
    problems: list[str] = []
    dn, key = _dn_and_key(dn, problems)
    id_ = entry_id(selection.groups.ids, raw, problems)
    names = {
        fold_value(text) for name in kind.group_names for text in texts(name, raw.get(name, []), problems)
    }
    if key:
        names.add(first_value(key))
    # A file holds attributes that a server would not have been asked for.
    links = {name: raw[name] for name in kind.group_links if name in raw}
    earlier_problems = len(problems)
    members = _members(links, problems)
    has_unreadable_members = len(problems) > earlier_problems
    # A labeledURI is more often a home page than a search.
    if urls := [url for url in links.get("labeleduri", ()) if url.lower().startswith(b"ldap:///")]:
        links["memberurl"] = links.get("memberurl", []) + urls
    member_urls = _member_urls(links, problems)
    distribution = any(not number & _SECURITY_GROUP for number in _numbers("grouptype", links, problems))
    aliases = _gids(links, problems) + _sid_keys("objectsid", links, problems)
    old_sids = _old_sids(links, aliases, problems)
    return GroupEntry(
        id_,
        dn,
        key or fold_value(dn),
        tuple(sorted(names - {""})),
        "\n".join(members),
        aliases + old_sids,
        tuple(dict.fromkeys(problems)),
        digest if id_ else b"",
        _stamp(raw),
        _shown(MEMBER_ATTRIBUTES, links),
        distribution,
        selection.nested_distribution_groups or not distribution,
        has_unreadable_members=has_unreadable_members,
        old_sids=old_sids,
        member_urls=member_urls,
        seems_unexpanded=bool(member_urls) and not (members and kind.may_expand_member_url),
    )


def _member_urls(raw: RawAttributes, problems: list[str]) -> tuple[str, ...]:
    if "memberurl" not in raw:
        return ()
    return tuple(sorted({url.strip() for url in texts("memberurl", raw["memberurl"], problems)} - {""}))


def _stamp(raw: RawAttributes) -> bytes:
    for name in STAMPS:
        if raw.get(name):
            return STAMPS[name] + raw[name][0]
    return b""


def _shown(names: tuple[str, ...], raw: RawAttributes) -> tuple[str, ...]:
    return () if raw.keys().isdisjoint(names) else tuple(filter(raw.get, names))


def _respelled(selection: Selection, raw: RawAttributes) -> RawAttributes:
    if selection.spellings.keys().isdisjoint(raw):
        return raw
    respelled = dict(raw)
    for spelling in sorted(selection.spellings.keys() & raw):
        for name in selection.spellings[spelling]:
            respelled[name] = list(dict.fromkeys(respelled.get(name, []) + raw[spelling]))
    return respelled


def _dn_and_key(dn: str, problems: list[str]) -> tuple[str, str]:
    if "\0" in dn:
        problems.append("the DN holds a NUL")
        dn = dn.replace("\0", "\ufffd")
    try:
        return dn, normalize(dn)
    except DnError as error:
        problems.append(f"the DN is malformed: {error}")
        return dn, ""


def entry_id(names: tuple[str, ...], raw: RawAttributes, problems: list[str]) -> str:
    for name in names:
        if values := raw.get(name):
            if len(values) == 1:
                return id_text(name, values[0])
            problems.append(f"{name} has several values, so it cannot be the id")
            break
    return ""


def _login(name: str, raw: RawAttributes, key: str, problems: list[str]) -> str:
    logins = texts(name, raw.get(name, []), problems)
    if len(logins) > 1:
        named_by = first_value(key)
        logins.sort(
            key=lambda login: (not login.strip(), fold_value(login) != named_by, fold_value(login), login)
        )
    if not logins:
        return ""
    if _UNUSABLE_IN_LOGIN.search(logins[0]):
        problems.append(f"{name} holds control characters or bad bytes, so it cannot be a login")
        return ""
    return logins[0].strip()


def _attributes(kept: tuple[str, ...], raw: RawAttributes, problems: list[str]) -> dict[str, tuple[str, ...]]:
    attributes: dict[str, tuple[str, ...]] = {}
    for name in kept:
        if name not in raw:
            continue
        values = raw[name]
        # Nearly every attribute is one plain value, and this loop is the hottest of a first read.
        if len(values) == 1 and name not in BINARY_ATTRIBUTES:
            value = values[0]
            if value in _common_values:
                attributes[name] = _common_values[value]
                continue
            text = value.decode("utf-8", "replace")
            if "\0" not in text and "\ufffd" not in text and text.strip():
                attributes[name] = plain = (text,)
                if len(_common_values) < _MOST_COMMON and len(text) < 100:
                    _common_values[value] = plain
                continue
        # An export writes a column that it has lost as empty values, which must not count as edits.
        if found := {text for text in texts(name, values, problems) if text.strip()}:
            attributes[name] = tuple(sorted(found))
    return attributes


def _without_managed_groups(
    selection: Selection, attributes: dict[str, tuple[str, ...]]
) -> dict[str, tuple[str, ...]]:
    """Drop each value that names a group which syncd writes, as those of memberOf do."""
    kept = {}
    for name, values in attributes.items():
        others = tuple(
            value for value in values if "=" not in value or not selection.groups.leaves_out(value)
        )
        if others:
            kept[name] = values if others == values else others
    return kept


def _posix_links(raw: RawAttributes, problems: list[str]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    uids = texts("uid", raw.get("uid", []), problems)
    keys = (
        (UID_KEY + fold_value(uids[0]),)
        if len(uids) == 1
        else tuple(sorted({UID_KEY + fold_value(uid) for uid in uids}))
    )
    return keys, _gids(raw, problems)


def _windows_links(raw: RawAttributes, problems: list[str]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    keys = _sid_keys("objectsid", raw, problems)
    rids = _numbers("primarygroupid", raw, problems)
    return keys, tuple(f"{key.rpartition('-')[0]}-{rid}" for key in keys for rid in rids)


def _gids(raw: RawAttributes, problems: list[str]) -> tuple[str, ...]:
    if "gidnumber" not in raw:
        return ()
    return tuple(f"{GID_KEY}{gid}" for gid in _numbers("gidnumber", raw, problems))


def _sid_keys(name: str, raw: RawAttributes, problems: list[str]) -> tuple[str, ...]:
    sids = [sid_text(value) for value in raw.get(name, ())]
    if "" in sids:
        problems.append(f"{name} is not a security identifier")
    return tuple(SID_KEY + sid for sid in sorted(filter(None, sids)))


def _old_sids(raw: RawAttributes, own: tuple[str, ...], problems: list[str]) -> tuple[str, ...]:
    """Windows puts the old SIDs of a user, and of their groups, in the token beside the present ones."""
    if "sidhistory" not in raw:
        return ()
    return tuple(key for key in _sid_keys("sidhistory", raw, problems) if key not in own)


def _numbers(name: str, raw: RawAttributes, problems: list[str]) -> list[int]:
    try:
        return sorted({int(value) for value in raw.get(name, ())})
    except ValueError:
        problems.append(f"{name} is not a number")
        return []


def _members(raw: RawAttributes, problems: list[str]) -> Collection[str]:
    """Return the keys of a group's members, sorted and each once."""
    dns = texts("member", raw.get("member", []), problems)
    for value in texts("uniquemember", raw.get("uniquemember", []), problems):
        dns.append(_OPTIONAL_UID.sub("", value) if value.endswith("'B") else value)
    try:
        keys = normalize_all(dns)
    except DnError:
        keys = [_member_key(dn, problems) for dn in dns]
    joined = "".join(keys)
    if _WELL_KNOWN in joined:
        keys = [_WELL_KNOWN_KEYS.get(key.partition(_WELL_KNOWN)[0], key) for key in keys]
    if ",cn=foreignsecurityprincipals," in joined:
        keys = [f"{SID_KEY}S{m[1]}" if (m := _FOREIGN_PRINCIPAL.match(key)) else key for key in keys]
    keys += [UID_KEY + fold_value(uid) for uid in texts("memberuid", raw.get("memberuid", []), problems)]
    members = dict.fromkeys(sorted(keys))
    # An empty value is the usual placeholder in a group whose schema demands a member.
    members.pop("", None)
    members.pop(UID_KEY, None)
    return members


def _member_key(dn: str, problems: list[str]) -> str:
    try:
        return normalize(dn)
    except DnError:
        problems.append(f"the member {dn[:200]!r} is not a DN")
        return ""
