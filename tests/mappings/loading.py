from textwrap import dedent

import pytest

from syncd_mappings.dn import normalize
from syncd_mappings.evaluate import Person
from syncd_mappings.load import load_rules
from syncd_mappings.problems import RuleError
from syncd_store.model.catalogue import standard_document

STANDARD = standard_document()


def load(*texts):
    """Load texts as a.yaml, b.yaml and so on."""
    files = {f"{chr(ord('a') + index)}.yaml": dedent(text) for index, text in enumerate(texts)}
    return load_rules(files, STANDARD, ["corp", "Lab"])


def problems(*texts):
    with pytest.raises(RuleError) as caught:
        load(*texts)
    return [str(problem) for problem in caught.value.problems]


def rule_when(when):
    """A file whose third line is the condition."""
    return f"rules:\n  - name: r\n    when: {when}\n    rank_cap: 7\n"


def person(dn="uid=ann,ou=people,dc=corp", source="corp", groups=(), **attributes):
    return Person(source, normalize(dn), {k: tuple(v) for k, v in attributes.items()}, frozenset(groups))
