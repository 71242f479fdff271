from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeVar

from attrs import define as _attrs_define
from attrs import field as _attrs_field

from ..models.data_provider_source import DataProviderSource
from ..types import UNSET, Unset

T = TypeVar("T", bound="DataProviderFetchRequest")


@_attrs_define
class DataProviderFetchRequest:
    """
    Attributes:
        account_id (int):
        sources (list[DataProviderSource]):
        experiment_id (str | Unset): Required when sources contains EXPERIMENT.
    """

    account_id: int
    sources: list[DataProviderSource]
    experiment_id: str | Unset = UNSET
    additional_properties: dict[str, Any] = _attrs_field(init=False, factory=dict)

    def to_dict(self) -> dict[str, Any]:
        account_id = self.account_id

        sources = []
        for sources_item_data in self.sources:
            sources_item = sources_item_data.value
            sources.append(sources_item)

        experiment_id = self.experiment_id

        field_dict: dict[str, Any] = {}
        field_dict.update(self.additional_properties)
        field_dict.update(
            {
                "accountId": account_id,
                "sources": sources,
            }
        )
        if experiment_id is not UNSET:
            field_dict["experimentId"] = experiment_id

        return field_dict

    @classmethod
    def from_dict(cls: type[T], src_dict: Mapping[str, Any]) -> T:
        d = dict(src_dict)
        account_id = d.pop("accountId")

        sources = []
        _sources = d.pop("sources")
        for sources_item_data in _sources:
            sources_item = DataProviderSource(sources_item_data)

            sources.append(sources_item)

        experiment_id = d.pop("experimentId", UNSET)

        data_provider_fetch_request = cls(
            account_id=account_id,
            sources=sources,
            experiment_id=experiment_id,
        )

        data_provider_fetch_request.additional_properties = d
        return data_provider_fetch_request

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
