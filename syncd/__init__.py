"""Sync an LDAP directory into ranks and access control groups."""

__version__ = "0.1.0"
