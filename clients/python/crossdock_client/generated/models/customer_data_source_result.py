from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar, cast

from attrs import define as _attrs_define
from attrs import field as _attrs_field

from ..types import UNSET, Unset

if TYPE_CHECKING:
    from ..models.customer_data import CustomerData
    from ..models.data_provider_failure import DataProviderFailure


T = TypeVar("T", bound="CustomerDataSourceResult")


@_attrs_define
class CustomerDataSourceResult:
    """
    Attributes:
        value (CustomerData | None | Unset):
        failure (DataProviderFailure | None | Unset):
        age_seconds (float | Unset): Present only in a result from the cache. How long ago the provider gave it.
    """

    value: CustomerData | None | Unset = UNSET
    failure: DataProviderFailure | None | Unset = UNSET
    age_seconds: float | Unset = UNSET
    additional_properties: dict[str, Any] = _attrs_field(init=False, factory=dict)

    def to_dict(self) -> dict[str, Any]:
        from ..models.customer_data import CustomerData  # noqa: PLC0415
        from ..models.data_provider_failure import DataProviderFailure  # noqa: PLC0415

        value: dict[str, Any] | None | Unset
        if isinstance(self.value, Unset):
            value = UNSET
        elif isinstance(self.value, CustomerData):
            value = self.value.to_dict()
        else:
            value = self.value

        failure: dict[str, Any] | None | Unset
        if isinstance(self.failure, Unset):
            failure = UNSET
        elif isinstance(self.failure, DataProviderFailure):
            failure = self.failure.to_dict()
        else:
            failure = self.failure

        age_seconds = self.age_seconds

        field_dict: dict[str, Any] = {}
        field_dict.update(self.additional_properties)
        field_dict.update({})
        if value is not UNSET:
            field_dict["value"] = value
        if failure is not UNSET:
            field_dict["failure"] = failure
        if age_seconds is not UNSET:
            field_dict["ageSeconds"] = age_seconds

        return field_dict

    @classmethod
    def from_dict(cls: type[T], src_dict: Mapping[str, Any]) -> T:
        from ..models.customer_data import CustomerData  # noqa: PLC0415
        from ..models.data_provider_failure import DataProviderFailure  # noqa: PLC0415

        d = dict(src_dict)

        def _parse_value(data: object) -> CustomerData | None | Unset:
            if data is None:
                return data
            if isinstance(data, Unset):
                return data
            try:
                if not isinstance(data, dict):
                    raise TypeError()
                value_type_0 = CustomerData.from_dict(data)

                return value_type_0
            except (TypeError, ValueError, AttributeError, KeyError):
                pass
            return cast(CustomerData | None | Unset, data)

        value = _parse_value(d.pop("value", UNSET))

        def _parse_failure(data: object) -> DataProviderFailure | None | Unset:
            if data is None:
                return data
            if isinstance(data, Unset):
                return data
            try:
                if not isinstance(data, dict):
                    raise TypeError()
                failure_type_0 = DataProviderFailure.from_dict(data)

                return failure_type_0
            except (TypeError, ValueError, AttributeError, KeyError):
                pass
            return cast(DataProviderFailure | None | Unset, data)

        failure = _parse_failure(d.pop("failure", UNSET))

        age_seconds = d.pop("ageSeconds", UNSET)

        customer_data_source_result = cls(
            value=value,
            failure=failure,
            age_seconds=age_seconds,
        )

        customer_data_source_result.additional_properties = d
        return customer_data_source_result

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
