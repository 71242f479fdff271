"""A source that is a team's own ProviderBase, named by `class` in the settings."""

import inspect
from pkgutil import resolve_name
from typing import Any

from pydantic import BaseModel

from domain.errors import SetupError
from domain.fetch.settings import SourceSettings
from domain.providers.base import ProviderBase
from domain.providers.runtime import ProviderRuntime
from domain.providers.settings import ProviderPolicy


def load_class(source: str, settings: SourceSettings) -> type[ProviderBase]:
    setting, name = f"providers.{source}.class", settings.provider_class or ""
    try:
        found = resolve_name(name)
    except (ImportError, AttributeError) as error:
        raise SetupError(
            f"Cannot load {setting}: {error}. Install its package into the gateway's environment, "
            "or put it beside the settings file."
        ) from None
    except Exception as error:
        raise SetupError(f"Cannot load {setting}: importing it raised {_name_of(error)}.") from None
    if not (isinstance(found, type) and issubclass(found, ProviderBase)):
        raise SetupError(f"{setting} must name a subclass of crossdock.ProviderBase.")
    if inspect.isabstract(found):
        raise SetupError(f"{setting} names a class that has no _execute_impl.")
    return found


def build_own_provider(
    runtime: ProviderRuntime, source: str, settings: SourceSettings
) -> ProviderBase:
    own_class = load_class(source, settings)
    policy = ProviderPolicy.model_validate(
        _merged(own_class.policy.model_dump(), _given_policy(settings))
    )
    # The constructor takes only a runtime, so the policy reaches it through a subclass. The class
    # keeps its own name if it has one, so that it shares its quota with the team's workers.
    attributes = {
        "policy": policy,
        "provider_name": getattr(own_class, "provider_name", source.lower()),
        "capability": getattr(own_class, "capability", "customer_data"),
    }
    try:
        provider: ProviderBase = type(own_class.__name__, (own_class,), attributes)(runtime)
    except Exception as error:
        raise SetupError(
            f"providers.{source}.class is built as {own_class.__name__}(runtime), and that raised "
            f"{_name_of(error)}."
        ) from None
    if not hasattr(provider, "bulkhead"):
        raise SetupError(f"{own_class.__name__}.__init__ must call super().__init__(runtime).")
    if _given_policy(settings) and provider.policy is not policy:
        raise SetupError(
            f"{own_class.__name__} passes a policy of its own to its base, so the limits in "
            f"providers.{source} would be ignored. Make that policy the class attribute `policy`."
        )
    return provider


def _given_policy(settings: BaseModel) -> dict[str, Any]:
    """Only the keys that the settings spell out, so that the class's policy keeps the rest."""
    return settings.model_dump(include=set(ProviderPolicy.model_fields), exclude_unset=True)


def _merged(below: dict[str, Any], above: dict[str, Any]) -> dict[str, Any]:
    merged = {**below, **above}
    for key, value in above.items():
        if isinstance(value, dict) and isinstance(below.get(key), dict):
            merged[key] = _merged(below[key], value)
    return merged


def _name_of(error: Exception) -> str:
    """Its type and place, but not its message, which may hold one of the class's secrets."""
    frame = inspect.getinnerframes(error.__traceback__)[-1] if error.__traceback__ else None
    if frame is None or frame.filename == __file__:
        return f"{type(error).__name__}: {error}"  # Python's own, about the arguments.
    return f"{type(error).__name__} at {frame.filename}:{frame.lineno}"
