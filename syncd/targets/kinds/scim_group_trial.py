"""The part of a SCIM trial that is about groups. A removal is tried beside a second member, who must stay."""

from typing import Any

from syncd.targets.kinds.scim import NoGroupsError
from syncd.targets.kinds.scim_scratch import Scratch
from syncd.targets.model import Account, RefusedError, RemoteGroup


def try_groups(scratch: Scratch, leaving: Account, staying: Account) -> None:
    try:
        with scratch.client() as client:
            client.groups()
    except NoGroupsError:
        scratch.use("send_groups", False)
        scratch.trial.note("groups", "setting", "it has no groups, so it can be sent only accounts")
        return
    try:
        group = scratch.create_group()
    except RefusedError as refusal:
        advice = "Create the listed groups there by hand. Changing members could not be tried"
        scratch.trial.note("groups", "limit", f"it creates no group ({refusal}). {advice}")
        return
    scratch.trial.note("groups", "ok", "it creates groups")
    _GroupTrial(scratch, group, leaving.id, staying.id).run()


class _GroupTrial:
    def __init__(self, scratch: Scratch, group: RemoteGroup, leaving: str, staying: str) -> None:
        self._scratch, self._note, self._group = scratch, scratch.trial.note, group
        self._leaving, self._staying, self._both = leaving, staying, {leaving, staying}

    def run(self) -> None:
        if why_not_patch := self._add_by_patch():
            self._try_put(why_not_patch)
        elif self._members() >= self._both:
            self._note("members", "ok", "it adds members, and shows them")
            self._try_removing()
        else:
            self._use("patch")
            self._note("members", "limit", "it does not show members, so changes to them stay unconfirmed")
            self._try_removing_unseen()
        # A PUT could drop the members that it hides.
        self._try_renaming(("patch", "put") if self._members() else ("patch",))

    def _use(self, method: str) -> None:
        if method != self._scratch.settings.update:
            self._scratch.use("update_groups", method)

    def _members(self) -> set[str]:
        with self._scratch.client() as client:
            return client.members(self._group) or set()

    def _add_by_patch(self) -> str:
        """Put both scratch accounts in the group. Return why that was refused, if it was."""
        try:
            with self._scratch.client() as client:
                client.add_members(
                    self._group, [Account(id_, "") for id_ in sorted(self._both - self._members())]
                )
        except RefusedError as refusal:
            return str(refusal)
        return ""

    def _remove(self, form: str) -> str:
        """Return why a form of removal was refused, or ""."""
        try:
            with self._scratch.client(remove_members=form) as client:
                client.remove_members(self._group, [Account(self._leaving, "")])
        except RefusedError as refusal:
            return f"it is refused ({refusal})"
        return ""

    def _try_removing(self) -> None:
        usual = "list" if self._scratch.settings.removes_by_list else "filter"
        faults = {}
        for form in (usual, "filter" if usual == "list" else "list"):
            if self._members() != self._both:
                self._add_by_patch()
            faults[form] = self._remove(form) or self._fault_after_removal()
        working = [form for form, fault in faults.items() if not fault]
        others = "".join(f". By {form}, {fault}" for form, fault in faults.items() if fault)
        if not working:
            self._try_put(others.removeprefix(". "))
            return
        self._use("patch")
        if working[0] == usual:
            self._note("remove", "ok", f"it removes a member by {usual}{others}")
        else:
            self._scratch.use("remove_members", working[0])
            self._note("remove", "setting", f"it removes a member by {working[0]}{others}")

    def _fault_after_removal(self) -> str:
        members = self._members()
        if self._staying not in members:
            return "IT REMOVES EVERY MEMBER"
        return "it is accepted and ignored" if self._leaving in members else ""

    def _try_removing_unseen(self) -> None:
        if why := self._remove("list" if self._scratch.settings.removes_by_list else "filter"):
            self._note(
                "remove",
                "failure",
                f'a removal by filter does not work: {why}. Set remove_members = "list" only if the '
                "application's manual allows it: on some that empties the group, which cannot be seen here",
            )
        else:
            self._note("remove", "limit", "it accepts a removal; check there that one takes effect")

    def _try_put(self, why_not_patch: str) -> None:
        try:
            with self._scratch.client() as client:
                client.replace_members(self._group, self._both)
                adds = self._members() == self._both
                client.replace_members(self._group, {self._staying})
            fault = self._fault_after_removal() if adds else "the members are not shown afterwards"
        except RefusedError as refusal:
            fault = f"it is refused ({refusal})"
        if fault:
            self._note("members", "failure", f"they cannot be changed. PATCH: {why_not_patch}. PUT: {fault}")
            return
        self._use("put")
        self._note("members", "setting", f"it changes them only by PUT. PATCH: {why_not_patch}")

    def _try_renaming(self, methods: tuple[str, ...]) -> None:
        usual = "put" if self._scratch.settings.renames_groups_by_put else "patch"
        reasons = []
        for method in sorted(methods, key=lambda each: each != usual):
            if why := self._rename(rename_groups=method):
                reasons.append(f"by {method.upper()}: {why}")
                continue
            if method != usual:
                self._scratch.use("rename_groups", method)
            words = f"it renames a group by {method.upper()}"
            self._note("rename group", "ok" if method == usual else "setting", words)
            return
        self._note("rename group", "limit", f"it does not rename a group ({'; '.join(reasons)})")

    def _rename(self, **settings: Any) -> str:
        name, members = self._scratch.new_name(), self._members()
        with self._scratch.client(**settings) as client:
            try:
                client.rename_group(self._group, name)
            except RefusedError as refusal:
                return str(refusal)
            shown = client.group(self._group.id)
        if self._members() != members:
            return "it changes the members too"
        return "" if shown and shown.name == name else "accepted, but not shown afterwards"
