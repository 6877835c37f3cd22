"""The standard applications, roles and groups. docs/catalogue.md says where they come from."""

import json
from pathlib import Path
from typing import Any


def standard_document() -> dict[str, Any]:
    """A fresh copy, which the caller may extend."""
    document: dict[str, Any] = json.loads(Path(__file__).with_name("standard.json").read_bytes())
    return document
