"""LDAP and LDIF in, plain records out."""
