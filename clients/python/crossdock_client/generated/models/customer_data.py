from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeVar, cast

from attrs import define as _attrs_define
from attrs import field as _attrs_field

from ..types import UNSET, Unset

T = TypeVar("T", bound="CustomerData")


@_attrs_define
class CustomerData:
    """
    Attributes:
        account_id (int | Unset):
        locale_code (str | Unset):
        country_code (str | Unset):
        jurisdictional_code (str | Unset):
        programme (str | Unset):
        initiatives (list[str] | Unset):
    """

    account_id: int | Unset = UNSET
    locale_code: str | Unset = UNSET
    country_code: str | Unset = UNSET
    jurisdictional_code: str | Unset = UNSET
    programme: str | Unset = UNSET
    initiatives: list[str] | Unset = UNSET
    additional_properties: dict[str, Any] = _attrs_field(init=False, factory=dict)

    def to_dict(self) -> dict[str, Any]:
        account_id = self.account_id

        locale_code = self.locale_code

        country_code = self.country_code

        jurisdictional_code = self.jurisdictional_code

        programme = self.programme

        initiatives: list[str] | Unset = UNSET
        if not isinstance(self.initiatives, Unset):
            initiatives = self.initiatives

        field_dict: dict[str, Any] = {}
        field_dict.update(self.additional_properties)
        field_dict.update({})
        if account_id is not UNSET:
            field_dict["accountId"] = account_id
        if locale_code is not UNSET:
            field_dict["localeCode"] = locale_code
        if country_code is not UNSET:
            field_dict["countryCode"] = country_code
        if jurisdictional_code is not UNSET:
            field_dict["jurisdictionalCode"] = jurisdictional_code
        if programme is not UNSET:
            field_dict["programme"] = programme
        if initiatives is not UNSET:
            field_dict["initiatives"] = initiatives

        return field_dict

    @classmethod
    def from_dict(cls: type[T], src_dict: Mapping[str, Any]) -> T:
        d = dict(src_dict)
        account_id = d.pop("accountId", UNSET)

        locale_code = d.pop("localeCode", UNSET)

        country_code = d.pop("countryCode", UNSET)

        jurisdictional_code = d.pop("jurisdictionalCode", UNSET)

        programme = d.pop("programme", UNSET)

        initiatives = cast(list[str], d.pop("initiatives", UNSET))

        customer_data = cls(
            account_id=account_id,
            locale_code=locale_code,
            country_code=country_code,
            jurisdictional_code=jurisdictional_code,
            programme=programme,
            initiatives=initiatives,
        )

        customer_data.additional_properties = d
        return customer_data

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
