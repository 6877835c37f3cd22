from django.contrib.auth import models as auth
from django_scim.models import AbstractSCIMGroupMixin, AbstractSCIMUserMixin


class User(AbstractSCIMUserMixin, auth.AbstractUser):
    @property
    def scim_groups(self):
        return Group.objects.filter(user=self)


class Group(AbstractSCIMGroupMixin, auth.Group):
    pass
