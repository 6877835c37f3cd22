"""`copy_from`, which roles and groups share."""

from collections.abc import Iterator, Mapping

from syncd_mappings.problems import quote
from syncd_mappings.yaml_tree import Node
from syncd_mappings.yaml_values import YamlReader


def in_copy_order(
    reader: YamlReader, kind: str, bodies: Mapping[str, Mapping[str, Node]], names: Mapping[str, str]
) -> Iterator[tuple[str, str | None]]:
    """Yield each defined name with the name that it copies, originals first."""
    originals: dict[str, str | None] = {}
    for name, body in bodies.items():
        text = reader.text(body.get("copy_from"), "`copy_from`")
        originals[name] = reader.known(text, kind, names) if text else None
    done: set[str] = set()
    # By name, so that nothing depends on which file a definition is in.
    for start in sorted(bodies):
        chain: dict[str, str | None] = {}
        link: str | None = start
        while link is not None and link in bodies and link not in done:
            if link in chain:
                walked = [*chain, link]
                circle = " -> ".join(map(quote, walked[walked.index(link) :]))
                reader.error(bodies[link]["copy_from"].place, f"`copy_from` goes in a circle: {circle}")
                chain[walked[-2]] = None
                break
            chain[link] = originals[link]
            link = originals[link]
        done.update(chain)
        yield from reversed(chain.items())
