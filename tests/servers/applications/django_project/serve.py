"""Make the tables of a small Django project, then serve it."""

import os
from urllib.parse import urlsplit

from django.conf import settings
from django.core.management import call_command
from django.core.servers import basehttp
from django.core.wsgi import get_wsgi_application

host, port, database = os.environ["HOST"], int(os.environ["PORT"]), urlsplit(os.environ["DATABASE_URL"])

settings.configure(
    SECRET_KEY=os.urandom(32).hex(),
    ALLOWED_HOSTS=[host, "localhost"],
    INSTALLED_APPS=["django.contrib.contenttypes", "django.contrib.auth", "django_scim", "people"],
    MIDDLEWARE=["people.middleware.bearer_token"],
    ROOT_URLCONF="people.urls",
    AUTH_USER_MODEL="people.User",
    DEFAULT_AUTO_FIELD="django.db.models.AutoField",
    # Tables come straight from the models, so that the project needs no migration files.
    MIGRATION_MODULES={"auth": None, "contenttypes": None},
    DATABASES={
        "default": {
            "ENGINE": "django.db.backends.postgresql",
            "NAME": database.path.lstrip("/"),
            "USER": database.username,
            "PASSWORD": database.password,
            "HOST": database.hostname,
            "PORT": database.port,
        }
    },
    SCIM_SERVICE_PROVIDER={
        "SCHEME": "http",
        "NETLOC": f"{host}:{port}",
        "GROUP_MODEL": "people.models.Group",
        "AUTHENTICATION_SCHEMES": [{"type": "oauthbearertoken", "name": "Token", "description": "A token"}],
    },
)
application = get_wsgi_application()
call_command("migrate", run_syncdb=True, verbosity=0)
# This server sends a reply in pieces, and each reply on a kept connection would otherwise wait 40 ms.
basehttp.WSGIRequestHandler.disable_nagle_algorithm = True
basehttp.run(host, port, application, threading=True)
