"""Records which settings made the files of version 0.1, whose reuse entries do not say."""

from domain.exports.recipe import Recipe
from persistence.database import Database
from persistence.queries import load_queries

SQL = load_queries(__file__)


async def record_first_recipe(database: Database, recipe: Recipe, *, is_worker: bool) -> None:
    """Do nothing if one is recorded already.

    A worker's settings always count. Those of a command that only migrated count if some file lies
    under their destination, since it may have been given nothing but the database's address.
    """
    await SQL.record(
        database, recipe=recipe.digest, address_prefix=recipe.address_prefix, is_worker=is_worker
    )
