"""The manual's examples work, its links lead somewhere, and it leaves out no setting, command or table."""

import json
import re
import shlex
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from pydantic import BaseModel
from typer.main import get_command

from syncd.cli.main import app, run
from syncd.settings import Settings, SourceSettings, load_settings
from syncd.settings.targets import TARGET_KINDS
from syncd_store.db import tables
from tests.site import Site

ROOT = Path(__file__).parents[1]
PAGES = {
    str(path.relative_to(ROOT)): path.read_text()
    for path in (ROOT / "README.md", ROOT / "DEVELOPERS.md", *sorted(ROOT.glob("docs/*.md")))
}
FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.DOTALL | re.MULTILINE)
SYNCD = get_command(app)
# These need a server, or never end. test_init.py runs the getting-started page against slapd,
# and test_source_changes.py the `source` commands.
ONLY_PARSED = {"init", "run", "serve", "--serve", "source"}


def blocks(page, *languages):
    return [text for language, text in FENCE.findall(PAGES[page]) if language in languages]


def each_block(*languages, having=bool):
    found = [(page, text) for page in PAGES for text in blocks(page, *languages) if having(text)]
    assert found
    return pytest.mark.parametrize("block", [pytest.param(text, id=page) for page, text in found])


def prose(page):
    return FENCE.sub("", PAGES[page])


def code_spans(page):
    return re.findall(r"`([^`]+)`", prose(page))


def syncd_lines(block):
    lines = re.findall(r"^(?:\$ )?(?:sudo )?syncd (.*)", block.replace("\\\n", ""), re.MULTILINE)
    return [shlex.split(re.split(r" [>|] ", line)[0], comments=True) for line in lines]


def subcommands(command):
    return getattr(command, "commands", {})


@pytest.fixture(scope="module")
def synced_demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    assert run(["demo", "--folder", str(folder)]) == 0
    return folder


@pytest.fixture
def demo(synced_demo, tmp_path, monkeypatch):
    site = Site(tmp_path, "sqlite:///syncd.db")
    shutil.rmtree(tmp_path / "mappings")
    shutil.copytree(synced_demo, tmp_path, dirs_exist_ok=True)
    shutil.copytree(tmp_path / "mappings", tmp_path / "proposed")
    monkeypatch.chdir(tmp_path)
    return site.configure(sources={"corp": {"ldif": "company.ldif"}})


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "yaml")])
def test_a_page_s_yaml_is_a_set_of_rules_whose_tests_pass(page, demo):
    shutil.rmtree("mappings")
    Path("mappings").mkdir()
    for number, text in enumerate(blocks(page, "yaml")):
        demo.rules(text, f"{number}.yaml")
    demo.run("check", "--strict")
    assert not demo.json("plan")["failures"]


@each_block("toml")
def test_toml_is_settings(block, tmp_path):
    (tmp_path / "syncd.toml").write_text(block)
    assert load_settings(tmp_path / "syncd.toml").model_fields_set > {"path"}


@each_block("json")
def test_json_parses(block):
    assert json.loads(block)


@each_block("sql", having=lambda block: block.startswith("SELECT"))
def test_sql_finds_rows_in_the_sample_company(block, demo):
    with closing(sqlite3.connect("syncd.db")) as db:
        assert db.execute(block).fetchall()


@each_block("sh", "console", having=syncd_lines)
def test_command_lines_parse(block):
    for words in syncd_lines(block):
        command, context = SYNCD, None
        while subcommands(command):
            at = next(at for at, word in enumerate(words) if word in subcommands(command))
            context = command.make_context("syncd", words[: at + 1], parent=context)
            command, words = subcommands(command)[words[at]], words[at + 1 :]
        command.make_context("syncd", words, parent=context)


def runnable(block):
    return [words for words in syncd_lines(block) if ONLY_PARSED.isdisjoint(words)]


@each_block("sh", having=runnable)  # test_readme.py runs the console block, and compares its output
def test_command_lines_run_on_the_sample_company(block, demo):
    logins = iter(["sam", "mei", "raj"])
    for words in runnable(block):
        if words[0] == "approve":
            hold_a_loss(demo, next(logins))
        if restore := words[:2] == ["store", "restore"]:
            demo.run("store", "backup", words[2])
        demo.run(*words, *["--yes"] * (restore or words[0] in ("approve", "undo")))


def test_every_other_program_in_the_manual_is_run_by_some_test():
    run_by = {
        "test_docs_http.py": {"curl", "api", "api()"},
        "deploy/test_service.py": {"systemctl", "deploy/install.sh", "env"},
        "the test of the recipe for a pull request": {"set", "scratch=$(mktemp", "trap", "export"},
        "syncd/setup/test_init.py": {"sed"},
    }
    # An editor, files' modes, and what container.md says was not run.
    not_run = {"sudoedit", "chown", "chmod", "podman", "docker"}
    shown = "".join(block for page in PAGES if page.startswith("docs/") for block in blocks(page, "sh"))
    programs = set(re.findall(r"(?m)^(?:sudo )?([^\s#]+)", shown))
    assert programs == {"syncd", *not_run}.union(*run_by.values())


def test_the_move_to_postgresql(demo, postgres_url):
    section = PAGES["docs/backup.md"].partition("## Move from SQLite")[2]
    before = demo.json("export")
    for language, block in FENCE.findall(section):
        if language == "toml":
            demo.configure(store={"url": postgres_url})
        for words in syncd_lines(block):
            demo.run(*words)
    assert (demo.settings["store"]["url"], demo.json("export")) == (postgres_url, before)


def hold_a_loss(site, login):
    rule = {"name": login, "when": {"attribute": {"uid": login}}, "deny": ["Standard CCM End Users"]}
    site.configure(guard={"max_count": 0}).rules(json.dumps({"rules": [rule]}), f"{login}.yaml").sync(code=3)


@pytest.mark.parametrize("page", PAGES)
def test_commands_and_options_in_the_text_exist(page):
    for span in code_spans(page):
        if not span.startswith("syncd "):
            continue
        command = SYNCD
        for word in span.split()[1:]:
            if word.startswith("--"):
                assert word in {"--help", *(name for each in command.params for name in each.opts)}, span
            elif subcommands(command) and word.isalpha() and word.islower():
                assert word in subcommands(command), span
            command = subcommands(command).get(word, command)


@pytest.mark.parametrize("page", PAGES)
def test_links_and_anchors_resolve(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = ((ROOT / page).parent / path).resolve() if path else ROOT / page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", FENCE.sub("", target.read_text()), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings], link


@pytest.mark.parametrize("page", PAGES)
def test_named_source_files_exist(page):
    paths = [span for span in code_spans(page) if re.fullmatch(r"(syncd|store|mappings)/[\w/]+\.py", span)]
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"^\| \[.*?\]\((.*?)\)", PAGES["README.md"], re.MULTILINE))
    assert listed == PAGES.keys() - {"README.md"}


def test_every_setting_is_described():
    # A source's name and the settings' path are no keys, and its password has a section instead.
    keys = {
        ("sources", key) for key in SourceSettings.model_fields.keys() - {"name", "password", "managed_ous"}
    }
    for kind in TARGET_KINDS.values():
        keys |= {("targets", key) for key in kind.model_fields.keys() - {"name", "password", "token"}}
    for name, field in Settings.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            keys |= {(name, key) for key in field.annotation.model_fields}
        elif name not in ("path", "sources", "targets"):
            keys.add(("", name))
    top, *sections = prose("docs/settings.md").split("\n## ")
    for table, key in sorted(keys):
        text = next((each for each in sections if table and re.match(rf".*`\[{table}\b", each)), top)
        assert f"`{key}`" in text or f"`{table}.{key}`" in text, (table, key)


def test_every_command_is_described():
    def first_words(page):
        return {span.removeprefix("syncd ").split()[0] for span in code_spans(page)}

    assert subcommands(SYNCD).keys() <= first_words("docs/commands.md")
    assert subcommands(subcommands(SYNCD)["user"]).keys() <= first_words("docs/administration.md")
    for name in subcommands(SYNCD).keys() - {"user"}:
        for inner in subcommands(subcommands(SYNCD)[name]):
            assert f"`{name} {inner}" in PAGES["docs/commands.md"]


def test_every_table_is_described():
    assert tables.metadata.tables.keys() <= set(code_spans("docs/architecture.md"))
