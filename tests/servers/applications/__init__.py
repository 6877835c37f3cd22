"""SCIM applications that others wrote, with their habits intact. Each is judged by its own data."""
