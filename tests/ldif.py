from syncd.directory.ldif.parser import LdifReader


def read_ldif(path):
    return [(dn, attributes) for _, dn, attributes in LdifReader(path).entries()]
