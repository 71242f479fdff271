"""Writes an example query for each source that the settings add."""

from domain.fetch.catalog import Catalog
from domain.fetch.fields import FieldType, ListType, ObjectType
from domain.fetch.sources import Source

# An imported source can have thousands of fields, and an example must stay within the limits.
_MAX_EXAMPLES = 5
_MAX_FIELDS = 10
_MAX_DEPTH = 2


def source_examples(catalog: Catalog) -> list[str]:
    return [_example(source) for source in catalog.new_sources[:_MAX_EXAMPLES]]


def _example(source: Source) -> str:
    arguments = f"accountId: 123456, sources: [{source.name}]"
    if source.uses_experiment_id:
        arguments += ', experimentId: "example"'
    if source.parameters:
        values = ", ".join(f'{name}: "example"' for name in source.parameters)
        arguments += f", parameters: {{{values}}}"
    comment = f"# {source.name} comes from the settings."
    if needs := " and ".join(each.name for each in source.needs):
        comment += f"\n# It needs {needs}, fetched first."
    return f"""{comment}
query {source.value_type.name} {{
  fetchSources({arguments}) {{
    {source.graphql_name} {{
      value{_selection(source.value_type, depth=1)}
      failure {{ cause message }}
    }}
  }}
}}
"""


def _selection(declared: FieldType, depth: int) -> str:
    while isinstance(declared, ListType):
        declared = declared.item
    if not isinstance(declared, ObjectType):
        return ""
    if depth > _MAX_DEPTH:
        return " { __typename }"
    fields = [
        each.name + _selection(each.type, depth + 1) for each in declared.fields[:_MAX_FIELDS]
    ]
    return f" {{ {' '.join(fields)} }}"
