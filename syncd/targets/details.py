"""Which name and details an account is still to be sent. What the target refused or altered is left out.

Suppose that syncd sent the title "Clerk", and the target shows "CLERK". That counts as delivered for as long
as the store says "Clerk" and the target "CLERK". If either changes, the title is sent again.
"""

from syncd.settings.target_common import EXTERNAL_ID
from syncd.targets.known import Known
from syncd.targets.memory import Link
from syncd.targets.model import Account
from syncd_store.model.names import fold_name

NAME = "name"  # among a link's altered details


def wanted_details(known: Known, link: Link) -> dict[str, str]:
    """Return the details that have a value."""
    details = known.people[link.user_id].details
    if "manager" not in details:
        return details
    with_manager = details | {"manager": known.account_id_of(details["manager"])}
    return {detail: value for detail, value in with_manager.items() if value}


def new_account(known: Known, link: Link) -> Account:
    details = wanted_details(known, link)
    return Account("", link.name, True, details, details.get(EXTERNAL_ID, link.external_id))


def details_to_send(known: Known, link: Link, account: Account) -> dict[str, str]:
    """Return each detail that has to change, with its new value. An empty one is to be cleared."""
    wanted = wanted_details(known, link)
    if wanted == account.fields:
        return {}
    found = {}
    for detail in (*known.details.from_fields, *known.details.constants):
        value, shown = wanted.get(detail, ""), account.fields.get(detail, "")
        if value == shown or detail in known.details.initial or link.altered.get(detail) == (value, shown):
            continue
        refusal = link.refused_details.get(detail)
        if not (refusal and refusal.keeps_back(value, known.now)):
            found[detail] = value
    return found


def forget_old_values(known: Known, link: Link) -> None:
    """Forget what the target refused or altered, once the account is no longer to have that value."""
    if not (link.refused_details or link.altered):
        return
    if not (link.account and known.wanted_groups(link)):
        link.refused_details = {}
        return
    wanted, shown = wanted_details(known, link), link.account.fields
    link.refused_details = {
        detail: refusal
        for detail, refusal in link.refused_details.items()
        if refusal.value == wanted.get(detail, "") and refusal.value != shown.get(detail, "")
    }
    link.altered = {
        detail: (sent, kept)
        for detail, (sent, kept) in link.altered.items()
        if detail == NAME or sent == wanted.get(detail, "")
    }


def needs_renaming(known: Known, link: Link, account: Account, name: str) -> bool:
    if name == account.name or link.altered.get(NAME) == (name, account.name):
        return False
    # Open WebUI names an account by its address, and takes any new name for a new address.
    if is_named_by_address(account) and not link.given_address_as_name:
        own_address = known.people[link.user_id].details.get("email", "")
        return fold_name(name) in (fold_name(own_address), fold_name(account.name))
    return True


def is_named_by_address(account: Account) -> bool:
    return fold_name(account.name) == fold_name(account.email)


def undelivered_details(link: Link) -> dict[str, str]:
    """Say, for each detail that the account does not have as the store has it, why not."""
    found = {detail: f"refused: {refusal.why}" for detail, refusal in link.refused_details.items()}
    for detail, (sent, kept) in link.altered.items():
        if sent and detail not in found:
            found[detail] = f"the target shows '{kept}'" if kept else "the target does not keep it"
    return dict(sorted(found.items()))
