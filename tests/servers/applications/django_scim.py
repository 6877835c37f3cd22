"""django-scim2 with its stock adapters, over Django's own users and groups."""

import sys
from importlib.util import find_spec

from tests.servers.applications.base import HERE, Account, RealApplication
from tests.servers.process import Unavailable


class DjangoScim(RealApplication):
    def accounts(self):
        columns = "id::text, username, is_active, email, first_name, last_name"
        return [Account(*row) for row in self._query(f"SELECT {columns} FROM people_user u ORDER BY u.id")]

    def _memberships(self):
        return self._query(
            "SELECT g.id, g.name, m.user_id::text"
            " FROM auth_group g LEFT JOIN people_user_groups m ON m.group_id = g.id"
        )

    def _start(self):
        if not find_spec("django_scim"):
            raise Unavailable("django-scim2 is not installed (the dev extra)")
        self._serve([sys.executable, HERE / "django_project" / "serve.py"], DATABASE_URL=self._new_database())
        return "/scim/v2"
