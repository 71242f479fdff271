from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeVar

from attrs import define as _attrs_define
from attrs import field as _attrs_field

from ..models.data_provider_failure_cause import DataProviderFailureCause
from ..models.data_provider_source import DataProviderSource

T = TypeVar("T", bound="DataProviderFailure")


@_attrs_define
class DataProviderFailure:
    """
    Attributes:
        source (DataProviderSource):
        cause (DataProviderFailureCause):
        message (str):
    """

    source: DataProviderSource
    cause: DataProviderFailureCause
    message: str
    additional_properties: dict[str, Any] = _attrs_field(init=False, factory=dict)

    def to_dict(self) -> dict[str, Any]:
        source = self.source.value

        cause = self.cause.value

        message = self.message

        field_dict: dict[str, Any] = {}
        field_dict.update(self.additional_properties)
        field_dict.update(
            {
                "source": source,
                "cause": cause,
                "message": message,
            }
        )

        return field_dict

    @classmethod
    def from_dict(cls: type[T], src_dict: Mapping[str, Any]) -> T:
        d = dict(src_dict)
        source = DataProviderSource(d.pop("source"))

        cause = DataProviderFailureCause(d.pop("cause"))

        message = d.pop("message")

        data_provider_failure = cls(
            source=source,
            cause=cause,
            message=message,
        )

        data_provider_failure.additional_properties = d
        return data_provider_failure

    @property
    def additional_keys(self) -> list[str]:
        return list(self.additional_properties.keys())

    def __getitem__(self, key: str) -> Any:
        return self.additional_properties[key]

    def __setitem__(self, key: str, value: Any) -> None:
        self.additional_properties[key] = value

    def __delitem__(self, key: str) -> None:
        del self.additional_properties[key]

    def __contains__(self, key: str) -> bool:
        return key in self.additional_properties
