"""The directories that a life can run on."""

from tests.syncd.sync.restrictions.simulation.directories import ActiveDirectory, Export, OpenLdap

SETUPS = (
    "slapd with refint",
    "slapd without refint",
    "Samba",
    "a generic server",
    "an export with stamps",
    "an export without stamps",
    "two sources",
)


def setup_of(seed):
    return SETUPS[seed % len(SETUPS)]


def directories_of(setup, request, clock, refint):
    """Start the servers. `refint` says whether lists are mended, where the set-up leaves that open."""
    make_slapd, path = (
        request.getfixturevalue("make_slapd"),
        request.getfixturevalue("tmp_path") / "export.ldif",
    )
    match setup:
        case "slapd with refint" | "slapd without refint":
            return [OpenLdap(make_slapd, clock, refint=setup == "slapd with refint")]
        case "Samba":
            return [ActiveDirectory(request.getfixturevalue("samba_ou"), clock)]
        case "a generic server":
            return [OpenLdap(make_slapd, clock, refint=refint, generic=True)]
        case "an export with stamps" | "an export without stamps":
            return [Export(path, clock, stamps=setup == "an export with stamps", refint=refint)]
        case "two sources":
            other = Export(path, clock, stamps=True, refint=refint, name="labs", base="dc=labs,dc=example")
            return [OpenLdap(make_slapd, clock, refint=True), other]
    raise ValueError(setup)
