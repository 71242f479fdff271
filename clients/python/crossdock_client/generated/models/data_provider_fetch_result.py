from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from attrs import define as _attrs_define
from attrs import field as _attrs_field

if TYPE_CHECKING:
    from ..models.data_provider_fetch_result_results import DataProviderFetchResultResults


T = TypeVar("T", bound="DataProviderFetchResult")


@_attrs_define
class DataProviderFetchResult:
    """
    Attributes:
        results (DataProviderFetchResultResults): Contains only the requested sources.
    """

    results: DataProviderFetchResultResults
    additional_properties: dict[str, Any] = _attrs_field(init=False, factory=dict)

    def to_dict(self) -> dict[str, Any]:
        results = self.results.to_dict()

        field_dict: dict[str, Any] = {}
        field_dict.update(self.additional_properties)
        field_dict.update(
            {
                "results": results,
            }
        )

        return field_dict

    @classmethod
    def from_dict(cls: type[T], src_dict: Mapping[str, Any]) -> T:
        from ..models.data_provider_fetch_result_results import (
            DataProviderFetchResultResults,  # noqa: PLC0415
        )

        d = dict(src_dict)
        results = DataProviderFetchResultResults.from_dict(d.pop("results"))

        data_provider_fetch_result = cls(
            results=results,
        )

        data_provider_fetch_result.additional_properties = d
        return data_provider_fetch_result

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
