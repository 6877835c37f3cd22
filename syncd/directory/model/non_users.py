"""Some kinds of entry can be members of a group, and yet stand for no user and hold none."""

from syncd.directory.model.records import RawAttributes

# A managed service account is a computer too.
_CLASSES = ("contact", "computer", "publicFolder", "device", "ipaHost", "ipaService")
_LOWER_CASE = frozenset(name.lower().encode() for name in _CLASSES)

NON_USER_FILTER = "(|" + "".join(f"(objectClass={name})" for name in _CLASSES) + "(uid=*$))"
NON_USER_ATTRIBUTES = ("objectclass", "uid")


def is_non_user(raw: RawAttributes) -> bool:
    is_machine_account = any(uid.endswith(b"$") for uid in raw.get("uid", ()))  # as Samba 3 names them
    return is_machine_account or not _LOWER_CASE.isdisjoint(map(bytes.lower, raw.get("objectclass", ())))
