"""Find and read the rule files of a folder."""

import stat
from collections.abc import Iterator
from pathlib import Path

from syncd_mappings.problems import Place, RuleError, RuleProblem
from syncd_mappings.text import TextError, read_text

MAX_FILE_BYTES = 8 * 1024 * 1024
MAX_FILES = 10_000
MAX_CHARACTERS = 4 * MAX_FILE_BYTES  # in all of them
_SUFFIXES = (".yaml", ".yml")
# Hidden files, Kubernetes' "..data", and editors' lock files. Backups end in "~", ".bak" and the like.
_SKIPPED_PREFIXES = (".", "#", "~$")


def read_rule_files(folder: Path) -> dict[str, str]:
    """Return each file's text by its relative path. Raise RuleError rather than leave any file out."""
    files: dict[str, str] = {}
    problems: list[RuleProblem] = []
    characters = 0
    for count, path in enumerate(_rule_files_in(folder, (), problems), 1):
        try:
            files[path.relative_to(folder).as_posix()] = text = read_text(path, MAX_FILE_BYTES)
            characters += len(text)
        except TextError as error:
            problems.append(RuleProblem(Place(str(path), error.line), error.cause))
        if count > MAX_FILES or characters > MAX_CHARACTERS:
            limit = f"{MAX_FILES:,} files" if count > MAX_FILES else f"{MAX_CHARACTERS:,} characters"
            problems.append(RuleProblem(Place(str(folder)), f"the rule files pass the limit of {limit}"))
            break
    if not files and not problems:
        problems.append(RuleProblem(Place(str(folder)), "the folder holds no rule file (*.yaml or *.yml)"))
    if problems:
        raise RuleError(problems)
    return dict(sorted(files.items()))


def _rule_files_in(folder: Path, parents: tuple[Path, ...], problems: list[RuleProblem]) -> Iterator[Path]:
    def refuse(path: Path, cause: str) -> None:
        problems.append(RuleProblem(Place(str(path).encode(errors="replace").decode()), cause))

    try:
        paths = [path for path in folder.iterdir() if not path.name.startswith(_SKIPPED_PREFIXES)]
    except OSError as error:
        refuse(folder, f"cannot read the rules folder: {error.strerror}")
        return
    parents += (folder.resolve(),)
    for path in paths:
        name = path.name.lower()
        try:
            mode = path.stat().st_mode
        except OSError as error:
            # Without a suffix, a broken link may have led to a folder of rules.
            if name.endswith(_SUFFIXES) or not path.suffix:
                refuse(path, f"cannot read the file, or what it links to: {error.strerror}")
            continue
        if name.endswith((".yaml.txt", ".yml.txt")):
            refuse(path, "this looks like a rule file saved as text; take .txt off its name, or move it away")
        elif not stat.S_ISDIR(mode) and not name.endswith(_SUFFIXES):
            continue  # such as a README
        elif any("\ud800" <= char <= "\udfff" for char in name):
            refuse(path, "the name is not valid UTF-8; rename it")
        elif stat.S_ISREG(mode):
            yield path
        elif not stat.S_ISDIR(mode):
            refuse(path, "this is not a regular file")
        elif path.resolve() in parents:
            refuse(path, "this links back to a folder that contains it")
        else:
            yield from _rule_files_in(path, parents, problems)
