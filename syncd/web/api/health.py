"""For load balancers and supervisors, which have no credentials."""

from fastapi import APIRouter

from syncd.web.api.responses import Health, failures
from syncd.web.services import Site
from syncd_store import runs

router = APIRouter(tags=["health"])


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def health() -> Health:
    """The process answers."""
    return Health()


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", responses=failures(503))
def readiness(site: Site) -> Health:
    """The store answers."""
    with site.token_lookup.reader.checked_store().reading() as db:
        runs.last_id(db)
    return Health()
