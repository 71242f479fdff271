"""Tells apart files that different settings made, so that one is never reused for another."""

import hashlib
from typing import NamedTuple

from domain.exports.settings import ExportSettings
from domain.formats.database_url.syntax import parse_url
from domain.formats.json import encode_json

# These options of a URL can change which rows a query sees. A password or a timeout cannot.
_OPTIONS_THAT_CHOOSE_ROWS = ("service", "host", "hostaddr", "port", "dbname", "user", "options")


class Recipe(NamedTuple):
    """The settings that decide what a file holds and where it goes."""

    # A hash of the source, the query, the escaping and the destination.
    digest: str
    # What the address of every file under the destination starts with.
    address_prefix: str


def recipe_of(settings: ExportSettings, address_prefix: str) -> Recipe:
    source = settings.source
    options = parse_url(source.url.get_secret_value()) if source.url else {}
    parts = [
        [options.get(name) for name in _OPTIONS_THAT_CHOOSE_ROWS],
        (source.query or "").strip(),
        settings.escape_formulas,
        address_prefix,
    ]
    return Recipe(hashlib.sha256(encode_json(parts)).hexdigest()[:32], address_prefix)
