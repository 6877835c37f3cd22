"""LDAP on the wire: connections, binds and searches."""
