"""Sync an LDAP directory into ranks and access control groups.

What this module exports is the public Python API; see docs/api.md. Nothing else is public.
"""

from typing import TYPE_CHECKING

__version__ = "0.3.0"
__all__ = ["AccessStore", "NotFound", "Report", "SettingsError", "StoreError", "__version__", "open_store"]

if TYPE_CHECKING:
    from syncd.api import AccessStore, NotFound, Report, SettingsError, StoreError, open_store
else:

    def __getattr__(name: str) -> object:
        # On first use, so that each command imports only what it needs.
        if name not in __all__:
            raise AttributeError(f"module 'syncd' has no attribute {name!r}")
        from syncd import api

        return getattr(api, name)
