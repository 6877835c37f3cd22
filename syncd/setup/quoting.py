"""Directory text, written so that YAML and TOML read it back as the same text, on one line."""

from syncd_mappings.yaml_tree import CURLY_QUOTES


def visible_dn(dn: str) -> str:
    """Write the DN with RFC 4514's hex escapes for what cannot be seen or would be taken for a typo."""
    return "".join(
        char if char.isprintable() and char not in CURLY_QUOTES else "\\" + char.encode().hex("\\")
        for char in dn
    )


def yaml_dn(dn: str) -> str:
    return "'" + visible_dn(dn).replace("'", "''") + "'"


def toml_text(text: str) -> str:
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return '"' + "".join(char if char.isprintable() else f"\\U{ord(char):08X}" for char in escaped) + '"'
