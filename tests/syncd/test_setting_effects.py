"""What each setting affects, and the stored fingerprints that are made from that."""

from types import SimpleNamespace
from typing import Annotated

import pytest
from pydantic import create_model

from syncd.settings import GuardSettings, Settings, SourceSettings, load_settings
from syncd.settings.effects import ACCESS, NOTHING, PLAN, PUSH, READ
from syncd.settings.target_scim import ScimSettings
from syncd.sync import idle_poll
from syncd.sync.read import resumed, sources
from syncd.targets import schedule

PLAIN = """\
[sources.corp]
urls = ["ldaps://dc1.corp.example"]
base_dn = "dc=corp,dc=example"
anonymous = true
[targets.wiki]
kind = "scim"
url = "https://wiki.corp.example/v2"
groups = ["Wiki"]
[targets.phones]
kind = "unified-cm"
url = "https://cucm.corp.example"
user = "axl"
groups = ["Phones"]
"""
EDITED = """\
retention = "7d"
disable_unused_days = 90
maintenance_time = "04:30"
timezone = "UTC"
guard = {max_count = 7, max_percent = 2.5, max_promotions = 3, window = "2h"}
[sources.corp]
urls = ["ldaps://dc1.corp.example"]
kind = "openldap"
base_dn = "dc=corp,dc=example"
bind_dn = "cn=reader,dc=corp,dc=example"
bind = "simple"
client_cert = "/etc/syncd/client.pem"
user_filter = "(uid=*)"
group_bases = ["ou=groups,dc=corp,dc=example"]
activity_attribute = "authTimestamp"
takeover = true
retention = "1d"
poll = "1m"
[targets.wiki]
kind = "scim"
url = "https://wiki.corp.example/v2"
groups = ["Wiki"]
dialect = "aws"
user_name = "email"
[targets.phones]
kind = "unified-cm"
url = "https://cucm.corp.example"
user = "axl"
groups = ["Phones"]
remove_strangers = true
"""

# What release 0.2.0 computes for those two files. Stores hold such values, so these never change.
RELEASED = {
    PLAIN: {
        "read": "6efe637eb4a7033e26f17722",
        "plan": "1d1af6a2bc37d7cc4519b8e7",
        "access": "b657a79d03dad69021ca4232",
        "wiki": "94ba71d7d37195c6046c3e23",
        "phones": "032e4846ccb8f9a6ab3c9b85",
    },
    EDITED: {
        "read": "8518ec4347c364c9de003aff",
        "plan": "b0e0e2f17ef82e571fb3dde8",
        "access": "5ced66adb95ef4e73f5521f9",
        "wiki": "1fdf2f4ebf8f9033421d46ff",
        "phones": "c2c37123a98f666639b4fd98",
    },
}
POLICY = SimpleNamespace(
    fingerprint="rules",
    wanted=lambda _: SimpleNamespace(attributes={"uid"}),
    needs=lambda _: set(),
    rules=SimpleNamespace(fields={}),
)


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "__version__", "0.2.0")  # a read's fingerprint covers it on purpose

    def load(text):
        (tmp_path / "syncd.toml").write_text(text)
        return load_settings(tmp_path / "syncd.toml")

    return load


def fingerprints(settings):
    return {
        "read": sources.read_fingerprint(settings.sources["corp"], POLICY, "openldap"),
        "plan": idle_poll._basis(settings, POLICY),
        "access": resumed.settings_fingerprint(settings),
        **{name: schedule.basis_of(target) for name, target in settings.targets.items()},
    }


@pytest.mark.parametrize("text", RELEASED, ids=["plain", "edited"])
def test_fingerprints_keep_their_released_values(load, text):
    assert fingerprints(load(text)) == RELEASED[text]


@pytest.mark.parametrize("table", [Settings, GuardSettings, SourceSettings, ScimSettings])
def test_a_setting_must_say_what_it_affects(table):
    with pytest.raises(TypeError, match=r"Later\.colour does not say what it affects"):

        class Later(table):
            colour: str = "red"


@pytest.mark.parametrize(
    ("place", "mark", "changed"),
    [
        ("source", READ, {"read"}),
        ("source", PLAN | ACCESS, {"plan", "access"}),
        ("source", NOTHING, set()),
        ("guard", PLAN | ACCESS, {"plan", "access"}),
        ("log", PLAN, {"plan"}),
        ("target", PUSH, {"wiki"}),
    ],
)
def test_a_later_setting_changes_its_fingerprints_only_once_it_is_set(load, place, mark, changed):
    settings = load(PLAIN)
    holder, key = {"source": (settings.sources, "corp"), "target": (settings.targets, "wiki")}.get(
        place, (vars(settings), place)
    )

    class Later(type(holder[key])):
        colour: Annotated[str, mark] = "red"

    sections = {place: (Later, ...)} if place in Settings.model_fields else {}
    later_settings = create_model("LaterSettings", __base__=Settings, **sections)

    def differences(colour):
        holder[key] = Later.model_construct(**vars(holder[key]) | {"colour": colour})
        found = fingerprints(later_settings.model_construct(**vars(settings)))
        return {name for name, value in found.items() if value != RELEASED[PLAIN][name]}

    assert differences("red") == set()
    assert differences("blue") == changed
