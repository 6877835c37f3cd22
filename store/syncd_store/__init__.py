"""The access model: its resolver, tables and audit trail."""
