"""Better Auth with its SCIM plugin and no hooks."""

import shutil

from tests.servers.applications.base import HERE, Account, RealApplication
from tests.servers.applications.install import installed
from tests.servers.process import program


class BetterAuth(RealApplication):
    def accounts(self):
        """The address and display name are those of the user who signs in. Only the plugin keeps the rest."""
        rows = self._query(
            'SELECT s.id, s."userName", s.active, u.email, s."givenName", s."familyName", u.name'
            ' FROM "scimUser" s JOIN "user" u ON u.id = s."userId" ORDER BY s."createdAt"'
        )
        return [Account(*row) for row in rows]

    def unlinked(self):
        """The addresses of users whom the plugin does not manage, such as those that a DELETE leaves."""
        rows = self._query('SELECT email FROM "user" WHERE id NOT IN (SELECT "userId" FROM "scimUser")')
        return {email for (email,) in rows}

    def _memberships(self):
        return self._query(
            'SELECT g.id, g."displayName", m."scimUserId"'
            ' FROM "scimGroup" g LEFT JOIN "scimGroupMember" m ON m."groupId" = g.id'
        )

    def _start(self):
        # Node looks for the packages that a module imports beside that module.
        (self.folder / "node_modules").symlink_to(installed("better-auth") / "node_modules")
        script = shutil.copy(HERE / "better_auth.mjs", self.folder)
        self._serve([program("node", "nodejs"), script], DATABASE_URL=self._new_database())
        return "/api/auth/scim/v2"
