from syncd.directory.ldif import LdifReader


def read_ldif(path):
    return [(dn, attributes) for _, dn, attributes in LdifReader(path).entries()]
