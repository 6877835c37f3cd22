import pytest

from syncd_store.db.database import Store
from tests.company import Company
from tests.site import Site
from tests.store.admin.office import hire


@pytest.fixture
def company(tmp_path):
    return hire(Company(tmp_path / "company.ldif"))


@pytest.fixture
def site(tmp_path, migrated_url, company):
    site = Site(tmp_path / "site", migrated_url).source(company)
    site.sync()
    return site


@pytest.fixture
def store(site):
    with Store(site.url) as store:
        yield store
