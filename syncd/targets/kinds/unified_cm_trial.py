"""The trial of Unified CM. It only reads, since syncd makes no users or groups there."""

from contextlib import closing

from syncd.settings.targets import UnifiedCmSettings
from syncd.targets.kinds.axl import Axl, UnknownVersionError
from syncd.targets.kinds.findings import Trial
from syncd.targets.model import TargetError
from syncd.targets.pace import Pace

_VERSIONS = ("12.5", "14.0", "15.0")
_ONE_GROUP = (
    "<searchCriteria><name>%</name></searchCriteria><returnedTags><name/></returnedTags><first>1</first>"
)


def try_target(settings: UnifiedCmSettings, domain: str) -> Trial:
    trial, pace = Trial(), Pace(settings.rate)
    for version in dict.fromkeys((*_VERSIONS, settings.axl_version)):
        try:
            with closing(Axl(settings.model_copy(update={"axl_version": version}), pace)) as axl:
                axl.call("listUserGroup", _ONE_GROUP)
        except UnknownVersionError:
            continue
        except TargetError as error:
            trial.error = str(error)
            return trial
        if version != _VERSIONS[0]:
            trial.settings["axl_version"] = version
        trial.note("version", "setting" if trial.settings else "ok", f"it offers version {version} of AXL")
        trial.note("members", "limit", "changing them was not tried, as syncd makes no scratch users there")
        return trial
    trial.note("version", "failure", f"it offers none of the versions {', '.join(_VERSIONS)} of AXL")
    return trial
