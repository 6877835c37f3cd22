import os

from people.models import User


def bearer_token(get_response):
    """django-scim2 only checks that somebody is signed in, and leaves the token to the project."""

    def middleware(request):
        if request.headers.get("Authorization") == f"Bearer {os.environ['SCIM_TOKEN']}":
            request.user = User(username="provisioner")  # never saved, so that it is no account
        return get_response(request)

    return middleware
