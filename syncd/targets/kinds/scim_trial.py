"""The trial of a SCIM application: each form of write is tried, the usual one first, and read back."""

from collections.abc import Iterable
from typing import Any
from uuid import uuid4

from msgspec.structs import replace

from syncd.settings.target_common import EXTERNAL_ID
from syncd.settings.target_scim import ScimSettings
from syncd.targets.kinds.findings import Trial
from syncd.targets.kinds.scim_group_trial import try_groups
from syncd.targets.kinds.scim_scratch import Scratch
from syncd.targets.model import Account, RefusedError, TargetError

# The trial finds these, so it starts from their defaults.
_FOUND = (
    *("update", "update_email", "clear_fields", "required_fields", "initial_fields"),
    *("update_groups", "rename_groups", "remove_members"),
)
_NAMES = ("first_name", "last_name", "display_name")
_MADE_UP = "syncdTestAttribute"
_NOT_KEPT = "accepted, but not shown afterwards"


def try_target(settings: ScimSettings, domain: str) -> Trial:
    defaults = {key: ScimSettings.model_fields[key].default for key in _FOUND}
    defaults["fields"] = [*settings.fields, *settings.initial_fields]
    scratch = Scratch(settings.model_copy(update=defaults), domain)
    try:
        members = _AccountTrial(scratch).run()
        if members and settings.send_groups:
            try_groups(scratch, *members)
    except (TargetError, RefusedError) as error:
        scratch.trial.error = str(error)
    finally:
        scratch.delete_all()
    return scratch.trial


class _AccountTrial:
    def __init__(self, scratch: Scratch) -> None:
        self._scratch, self._note = scratch, scratch.trial.note
        self._is_named_by_address = scratch.settings.user_name == "email"
        self._manager_id, self._serial = "", 0

    def run(self) -> tuple[Account, Account] | None:
        """Return two active scratch accounts, or None if there can be none."""
        with self._scratch.client() as client:
            next(client.accounts(), None)  # so that a wrong url or token fails before anything is written
        first = self._try_creating()
        if first is None:
            return None
        self._manager_id = first.id
        second = self._create(self._essential())
        self._try_deactivating(self._create(self._essential()))
        self._try_required_fields()
        changed = self._try_renaming(self._try_details(second))
        if changed.name != second.name and changed.email != second.email:
            self._try_reusing(second)
        return first, changed

    def _essential(self) -> list[str]:
        details = self._scratch.settings.details()
        return [detail for detail in details.from_fields if detail not in details.optional]

    def _create(self, details: Iterable[str]) -> Account:
        name = self._scratch.new_name()
        fields = {detail: self._sample(detail, name) for detail in details}
        fields |= self._scratch.settings.details().constants
        if self._is_named_by_address:
            name = self._scratch.address_of(name)
        external_id = fields.get(EXTERNAL_ID) or str(uuid4())
        return self._scratch.create_account(Account("", name, True, fields, external_id))

    def _sample(self, detail: str, name: str) -> str:
        """Make up a value that this detail has not had before."""
        self._serial += 1
        if detail in ("email", EXTERNAL_ID):
            return self._scratch.address_of(name)
        if detail in ("phone", "mobile"):
            return f"+1202555{100 + self._serial % 100:04}"  # numbers that are kept for examples
        if detail == "manager":
            return self._manager_id
        return f"Test{self._serial}"

    def _try_creating(self) -> Account | None:
        try:
            account = self._create(self._essential())
        except RefusedError as refusal:
            if self._is_named_by_address:
                self._note("create", "failure", f"it creates no account: {refusal}")
                return None
            self._is_named_by_address = True
            account_or_none = self._try_creating()
            if account_or_none:
                self._name_by_address(f"it takes no name that is not an address ({refusal})")
            return account_or_none
        self._note("create", "ok", "it creates accounts")
        if self._is_named_by_address or "@" not in account.name:
            self._note("name", "ok", "an account keeps the name that it is given")
        else:
            self._name_by_address("it names an account by its address, whatever name it is given")
        return account

    def _name_by_address(self, why: str) -> None:
        self._is_named_by_address = True
        self._scratch.use("user_name", "email")
        self._note("name", "setting", why)

    def _write(self, account: Account, wanted: Account, **settings: Any) -> tuple[Account | None, str]:
        """Return the account as it is shown after an update, and why that was refused, if it was."""
        with self._scratch.client(**settings) as client:
            try:
                client.update_account(account, wanted)
            except RefusedError as refusal:
                return client.account(account.id), str(refusal)
            return client.account(account.id), ""

    def _try_deactivating(self, account: Account) -> None:
        reasons = []
        for method in ("patch", "put"):
            seen, why = self._write(account, replace(account, active=False), update=method)
            if seen is None or not seen.active:
                break
            reasons.append(f"by {method.upper()}: {why or _NOT_KEPT}")
        else:
            self._note("deactivate", "failure", f"it deactivates no account ({'; '.join(reasons)})")
            return
        if reasons:
            self._scratch.use("update", method)
            self._note("deactivate", "setting", f"it deactivates an account only by PUT ({reasons[0]})")
        else:
            self._note("deactivate", "ok", "it deactivates an account")
        again, why = self._write(replace(account, active=False), account)
        if again and again.active:
            hides = "" if seen else ", which it hides meanwhile"
            self._note("reactivate", "ok", f"it reactivates an account{hides}")
        elif again is None:
            self._note("reactivate", "limit", "deactivating deletes it, so a returner gets a new account")
        else:
            self._note("reactivate", "failure", f"it does not reactivate an account: {why or _NOT_KEPT}")

    def _try_required_fields(self) -> None:
        without_names = [detail for detail in self._essential() if detail not in _NAMES]
        if self._scratch.settings.dialect == "aws" or without_names == self._essential():
            return
        for required in ([], ["display_name"], ["first_name", "last_name"], list(_NAMES)):
            try:
                self._create([*without_names, *required])
            except RefusedError:
                continue
            if required:
                self._scratch.use("required_fields", required)
                self._note("create", "setting", f"it takes no account without {', '.join(required)}")
            return

    def _try_details(self, account: Account) -> Account:
        settings = self._scratch.settings
        fields: list[str] = list(settings.fields)
        initial: list[str] = []
        changeable: list[str] = []
        for detail in settings.details().from_fields:
            account, why = self._try_changing(account, detail)
            if not why:
                changeable.append(detail)
            elif detail not in settings.fields:
                self._note(detail, "limit", f"it cannot be changed: {why}")
            elif self._is_kept_at_creation(detail):
                initial.append(detail)
                self._note(detail, "limit", f"only a new account can be given it: {why}")
            else:
                fields.remove(detail)
                self._note(detail, "limit", f"it cannot be delivered: {why}")
        if changeable:
            self._note("fields", "ok", f"it takes changes to {', '.join(changeable)}")
        account = self._try_clearing(account, changeable)
        fields = [field for field in fields if field not in initial]
        if fields != ScimSettings.model_fields["fields"].default:
            self._scratch.use("fields", list(fields))
        if initial:
            self._scratch.use("initial_fields", initial)
        return account

    def _try_changing(self, account: Account, detail: str) -> tuple[Account, str]:
        """Return the account as it is now, and why the detail cannot be changed, or "" if it can."""
        forms = ("list", "work", "primary") if detail == "email" else ("list",)
        if detail == "email" and self._echoes_anything(account):
            # Jackson shows a new list of addresses, and goes on using the old address.
            forms = ("work", "list", "primary")
        reasons: list[str] = []
        for form in forms:
            value = self._sample(detail, self._scratch.new_name())
            account, why = self._set(account, detail, value, update_email=form)
            if not why:
                if form != "list":
                    self._scratch.use("update_email", form)
                    why = reasons[0] if reasons else "it may only echo a whole list"
                    self._note(detail, "setting", f"it takes a new address by its path ({why})")
                return account, ""
            reasons.append(why)
        return account, reasons[0]

    def _echoes_anything(self, account: Account) -> bool:
        _, why = self._set(account, _MADE_UP, "echo", attributes={_MADE_UP: "title"})
        if not why:
            words = "it shows even an attribute that does not exist, so check there that changes take effect"
            self._note("fields", "limit", words)
        return not why

    def _set(self, account: Account, detail: str, value: str, **settings: Any) -> tuple[Account, str]:
        fields = {name: text for name, text in (account.fields | {detail: value}).items() if text}
        seen, why = self._write(account, replace(account, fields=fields), **settings)
        if seen is None:
            raise TargetError("a scratch account has disappeared")
        if seen.fields.get(detail, "") == value:
            return seen, ""
        return seen, why or _NOT_KEPT

    def _is_kept_at_creation(self, detail: str) -> bool:
        if detail in self._essential():
            return True  # an application may well need it, even if it never shows it
        try:
            return detail in self._create([*self._essential(), detail]).fields
        except RefusedError:
            return False

    def _try_clearing(self, account: Account, changeable: list[str]) -> Account:
        candidates = [
            each for each in ("title", "department", "first_name", "last_name") if each in changeable
        ]
        if not candidates or self._scratch.settings.dialect == "aws":
            return account
        account, why = self._set(account, candidates[0], "")
        if not why:
            return account
        account, why_not_empty = self._set(account, candidates[0], "", clear_fields="empty")
        if why_not_empty:
            self._note("clear", "limit", f"a field that loses its value keeps the old one there: {why}")
        else:
            self._scratch.use("clear_fields", "empty")
            self._note("clear", "setting", f"it clears a field only when it is sent empty text ({why})")
        return account

    def _try_reusing(self, as_it_was: Account) -> None:
        """A newcomer may have the name and address that a leaver's account has just been rid of."""
        try:
            self._scratch.create_account(replace(as_it_was, id="", external_id=str(uuid4())))
        except RefusedError as refusal:
            words = f"a newcomer cannot have a name or address that another account once had: {refusal}"
            self._note("reuse", "limit", words)

    def _try_renaming(self, account: Account) -> Account:
        name = self._scratch.new_name()
        if self._is_named_by_address:
            name = self._scratch.address_of(name)
        seen, why = self._write(account, replace(account, name=name))
        if seen and seen.name == name:
            self._note("rename", "ok", "it renames an account")
        else:
            self._note("rename", "limit", f"it does not rename an account: {why or _NOT_KEPT}")
        return seen or account
