"""Whether the bind account sees the rules' groups and attributes as an administrator would expect."""

from collections.abc import Iterable, Iterator

from msgspec.structs import replace

from syncd.directory.changes.lookups import Lookups
from syncd.directory.evidence.dynamic_groups import lists_all_matches
from syncd.directory.evidence.server_answers import ServerAnswers
from syncd.directory.evidence.server_non_users import find_non_users
from syncd.directory.model.facts import AttributeValues, Members
from syncd.directory.model.kinds import spelled
from syncd.directory.model.records import GroupEntry, Read, group_id, is_dn_key
from syncd.setup.findings import Finding
from syncd.sync.plan.named_groups import nodes_named
from syncd.sync.plan.nested_groups import Nesting, Node
from syncd_mappings.dn import domain_of
from syncd_mappings.rules import RuleSet

_CHECK = "restrictions"


def check_restrictions(lookups: Lookups, read: Read, rules: RuleSet) -> Iterator[Finding]:
    """Check what the rules' caps and denies rest on. `read` must include the accounts' state attributes."""
    server = ServerAnswers(lookups)
    if lookups.selection.server.confirms_absence:
        for name, text in sorted(_restricting_attributes(lookups, read, rules).items()):
            yield from _hidden_attribute(server, read, name, text)

    nesting = Nesting({"": {group_id(group): group for group in read.groups}})
    named = nodes_named(rules, nesting)
    yield from _distribution_groups(
        nesting, nesting.descend(node for nodes in named.values() for node in nodes)
    )
    restricting = [node for key, ref in rules.group_refs.items() if ref.watched for node in named[key]]
    found_keys = {*nesting.group_keys(""), *(user.key for user in read.users)}
    for node in nesting.descend(restricting):
        group = nesting.groups[node]
        if not group.member_attributes:
            yield _group_without_members(server, lookups, group)
        if group.member_urls:
            group = replace(group, lists_all_matches=lists_all_matches(lookups, group))
        for problem in group.all_problems():
            yield Finding(_CHECK, "warning", f"a rule that limits access uses {group.dn}, but {problem}")
        yield from _members_not_found(lookups, group, found_keys)


def _restricting_attributes(lookups: Lookups, read: Read, rules: RuleSet) -> dict[str, str]:
    """Map each attribute that restricts users, by a rule or by the account's state, to its spelling."""
    spellings = {name: uses[0].text for name, uses in rules.restrictions.attributes.items()}
    shown = {name for user in read.users for name in user.attributes}
    for name in lookups.selection.server.state:
        if name in shown:  # One that nobody shows has a check of its own.
            spellings[name] = spelled(name)
    return spellings


def _members_not_found(lookups: Lookups, group: GroupEntry, found_keys: set[str]) -> Iterator[Finding]:
    """Warn of members in the group's own domain that the read did not find: one may be a hidden group."""
    not_found = [key for key in group.member_keys() if is_dn_key(key) and key not in found_keys]
    in_domain = [key for key in not_found if domain_of(key) == domain_of(group.key)]
    non_users = find_non_users(lookups, set(in_domain))
    in_domain = [key for key in in_domain if key not in non_users]
    if in_domain:
        member = f"{in_domain[0]} ({len(in_domain):,} in all)"
        text = f"a rule that limits access uses {group.dn}, which lists {member}"
        advice = "if it is a group, the account must be able to read it"
        yield Finding(_CHECK, "warning", f"{text}, but the source's searches do not find it; {advice}")


def _distribution_groups(nesting: Nesting, named: Iterable[Node]) -> Iterator[Finding]:
    nested = [
        (nesting.groups[child].dn, nesting.groups[parent].dn)
        for parent in named
        for child in nesting.children(parent)
        if nesting.groups[child].distribution and not nesting.groups[parent].distribution
    ]
    if nested:
        yield Finding(
            "groups",
            "warning",
            f"the members of the distribution group {nested[0][0]} count as members of {nested[0][1]}, "
            f"as they would not on Windows ({len(nested):,} in all); "
            "set nested_distribution_groups = false to count them as Windows does",
        )


def _hidden_attribute(server: ServerAnswers, read: Read, name: str, text: str) -> Iterator[Finding]:
    lacking = {AttributeValues(u.id, u.dn, name): u for u in read.users if name not in u.attributes}
    server.expect(list(lacking))
    if hidden := [user for loss, user in lacking.items() if not server.confirms_absence(loss, user)]:
        who = f"{len(hidden):,} of the users, such as {hidden[0].dn}"
        advice = "check its spelling, and let the account read and search it"
        yield Finding(
            _CHECK, "warning", f"a rule that limits access uses {text}, which is hidden for {who}; {advice}"
        )


def _group_without_members(server: ServerAnswers, lookups: Lookups, group: GroupEntry) -> Finding:
    kind, about = lookups.selection.server, f"a rule that limits access uses {group.dn}"
    losses = [
        Members(group.id, group.dn, name)
        for name in kind.group_links
        if name in ("member", "uniquemember", "memberuid")
    ]
    for loss in losses:
        if kind.confirms_absence:
            absent = server.confirms_absence(loss, group)
        else:
            absent = server.may_be_absent(loss, group, by_stamps=False)
        if not absent:
            advice = f"let the account read and search {loss.attribute}"
            return Finding(_CHECK, "failed", f"{about}, whose members are hidden; {advice}")
    if kind.confirms_absence:
        return Finding(_CHECK, "ok", f"{about}, which the server confirms is empty")
    return Finding(
        _CHECK, "warning", f"{about}, which shows no members; if it has some, let the account read them"
    )
