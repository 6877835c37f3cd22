"""The settings that environment variables give."""

from typing import Any

from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsConfigDict

from syncd.settings.model import Settings
from syncd.settings.variables import PREFIX


class _Variables(Settings, BaseSettings):
    model_config = SettingsConfigDict(env_prefix=PREFIX, env_nested_delimiter="__", defer_build=True)


class _Environment(EnvSettingsSource):
    def decode_complex_value(self, field_name: str, field: Any, value: Any) -> Any:
        return value  # The fields decode their own lists, so that a bad one is reported with the rest.


def overrides() -> dict[str, Any]:
    return {key: value for key, value in _Environment(_Variables)().items() if key != "path"}
