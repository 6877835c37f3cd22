"""syncd.toml and the environment."""

from syncd.settings.errors import SettingsError
from syncd.settings.loading import load_settings
from syncd.settings.model import GuardSettings, Settings, SourceSettings
from syncd.settings.target_common import TargetSettings

__all__ = ["GuardSettings", "Settings", "SettingsError", "SourceSettings", "TargetSettings", "load_settings"]
