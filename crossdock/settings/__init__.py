from crossdock.settings.load import load_settings
from crossdock.settings.model import Role, Settings

__all__ = ["Role", "Settings", "load_settings"]
