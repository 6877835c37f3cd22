"""For load balancers and supervisors, which have no credentials."""

from fastapi import APIRouter, Request

from syncd.web.api.responses import Health, failures
from syncd.web.services import Site, services_of
from syncd_store import runs

router = APIRouter(tags=["health"])


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz", responses=failures(503))
async def health(request: Request) -> Health:
    """The process answers, and no newer syncd has migrated its store."""
    await services_of(request).revision_watch.raise_if_newer()
    return Health()


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", responses=failures(503))
def readiness(site: Site) -> Health:
    """The store answers."""
    with site.token_lookup.reader.checked_store().reading() as db:
        runs.last_id(db)
    return Health()
