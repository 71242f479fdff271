"""All the sources of one gateway. The service, the schema and the contract are built from it."""

from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

import msgspec

from domain.fetch.answers import AnswerReader
from domain.fetch.fields import (
    CUSTOMER_DATA,
    EXPERIMENT_DATA,
    FieldType,
    ObjectType,
    TypeNames,
    parse_fields,
)
from domain.fetch.settings import SourceSettings
from domain.fetch.sources import RequestTemplate, Source, UpstreamField

_PARAMETER_PREFIX = "parameters."


class Catalog:
    """The sources by name. The constructor raises ValueError if their settings do not agree."""

    def __init__(self, configured: Mapping[str, SourceSettings] | None = None) -> None:
        self.sources = {
            "CDS": Source("CDS", CUSTOMER_DATA, "CustomerDataSourceResult"),
            "CRO": Source("CRO", CUSTOMER_DATA, "CustomerDataSourceResult"),
            "EXPERIMENT": Source(
                "EXPERIMENT", EXPERIMENT_DATA, "ExperimentDataSourceResult", uses_experiment_id=True
            ),
        }
        self._type_names = TypeNames(
            *(source.value_type.name for source in self.sources.values()),
            *(source.result_type_name for source in self.sources.values()),
        )
        for name, settings in (configured or {}).items():
            self._configure(name, settings)
        for source in self.sources.values():
            self._read_placeholders(source)
        self._inherit_needs()
        self.has_needs = any(source.needs for source in self.sources.values())
        self.new_sources = [source for source in self.sources.values() if not source.is_built_in]
        self.parameters = sorted(
            {name for each in self.sources.values() for name in each.parameters}
        )
        # A fetch's result has an attribute for each source, which is None if it was not requested.
        self.result_class = msgspec.defstruct(
            "FetchResult",
            [(source.attribute, Any, None) for source in self.sources.values()],
            rename={source.attribute: name for name, source in self.sources.items()},
            omit_defaults=True,
        )

    @property
    def is_built_in(self) -> bool:
        """Whether the settings add nothing that callers can see or that a query's cost counts."""
        return not (self.new_sources or self.parameters or self.has_needs)

    def with_needs(self, requested: Iterable[Source]) -> list[Source]:
        """Every source to call, once, each after those that it needs."""
        by_name = {each.name: each for source in requested for each in (*source.needs, source)}
        return list(by_name.values())

    def _configure(self, name: str, settings: SourceSettings) -> None:
        if settings.fields is not None:
            type_name = "".join(word.capitalize() for word in name.split("_")) + "Data"
            value_type = parse_fields(settings.fields, type_name, self._type_names)
            result_type_name = self._type_names.take(f"{value_type.name}SourceResult")
            self.sources[name] = Source(name, value_type, result_type_name)
        source = self.sources[name]
        source.settings = settings
        source.request = RequestTemplate(settings)
        source.reader = AnswerReader(name, source.value_type, settings.select, settings.fail_when)

    def _read_placeholders(self, source: Source) -> None:
        for placeholder in source.request.names if source.request else ():
            if placeholder == "experimentId":
                source.uses_experiment_id = True
            elif placeholder.startswith(_PARAMETER_PREFIX):
                source.parameters.append(placeholder.removeprefix(_PARAMETER_PREFIX))
            elif "." in placeholder:
                source.upstream_fields.append(self._upstream_field(source, placeholder))
        # The contract tells callers of CDS and CRO that they need no experiment.
        url = source.request.url if source.request else None
        if source.name in ("CDS", "CRO") and url and "experimentId" in url.names:
            raise ValueError(f"{source.name}.url must not hold {{experimentId}}")

    def _upstream_field(self, source: Source, placeholder: str) -> UpstreamField:
        name, *steps = placeholder.split(".")
        upstream = self.sources.get(name)
        if upstream is None or upstream.settings is None:
            raise ValueError(f"{source.name} uses {{{placeholder}}}, but {name} is not configured")
        path = []
        holder: FieldType = upstream.value_type
        for step in steps:
            known = holder.by_name if isinstance(holder, ObjectType) else {}
            if step not in known:
                raise ValueError(
                    f"{source.name} uses {{{placeholder}}}, but {name} has no field {step} there. "
                    f"It has: {', '.join(known) or 'none'}"
                )
            path.append(known[step])
            holder = known[step].type
        return UpstreamField(placeholder, name, tuple(path))

    def _inherit_needs(self) -> None:
        direct_needs = {
            name: [field.source for field in source.upstream_fields]
            for name, source in self.sources.items()
        }
        try:
            order = list(TopologicalSorter(direct_needs).static_order())
        except CycleError as error:
            cycle = " needs ".join(reversed(error.args[1]))
            raise ValueError(f"the sources form a cycle: {cycle}. Remove a placeholder") from None
        for name in order:
            source = self.sources[name]
            source.needs = self.with_needs(self.sources[each] for each in direct_needs[name])
            inherited = [parameter for each in source.needs for parameter in each.parameters]
            source.parameters = sorted({*source.parameters, *inherited})
            source.uses_experiment_id |= any(each.uses_experiment_id for each in source.needs)
