from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from attrs import define as _attrs_define

from ..types import UNSET, Unset

if TYPE_CHECKING:
    from ..models.customer_data_source_result import CustomerDataSourceResult
    from ..models.experiment_data_source_result import ExperimentDataSourceResult


T = TypeVar("T", bound="DataProviderFetchResultResults")


@_attrs_define
class DataProviderFetchResultResults:
    """Contains only the requested sources.

    Attributes:
        cds (CustomerDataSourceResult | Unset):
        cro (CustomerDataSourceResult | Unset):
        experiment (ExperimentDataSourceResult | Unset):
    """

    cds: CustomerDataSourceResult | Unset = UNSET
    cro: CustomerDataSourceResult | Unset = UNSET
    experiment: ExperimentDataSourceResult | Unset = UNSET

    def to_dict(self) -> dict[str, Any]:
        cds: dict[str, Any] | Unset = UNSET
        if not isinstance(self.cds, Unset):
            cds = self.cds.to_dict()

        cro: dict[str, Any] | Unset = UNSET
        if not isinstance(self.cro, Unset):
            cro = self.cro.to_dict()

        experiment: dict[str, Any] | Unset = UNSET
        if not isinstance(self.experiment, Unset):
            experiment = self.experiment.to_dict()

        field_dict: dict[str, Any] = {}

        field_dict.update({})
        if cds is not UNSET:
            field_dict["CDS"] = cds
        if cro is not UNSET:
            field_dict["CRO"] = cro
        if experiment is not UNSET:
            field_dict["EXPERIMENT"] = experiment

        return field_dict

    @classmethod
    def from_dict(cls: type[T], src_dict: Mapping[str, Any]) -> T:
        from ..models.customer_data_source_result import CustomerDataSourceResult  # noqa: PLC0415
        from ..models.experiment_data_source_result import ExperimentDataSourceResult  # noqa: PLC0415

        d = dict(src_dict)
        _cds = d.pop("CDS", UNSET)
        cds: CustomerDataSourceResult | Unset
        if isinstance(_cds, Unset):
            cds = UNSET
        else:
            cds = CustomerDataSourceResult.from_dict(_cds)

        _cro = d.pop("CRO", UNSET)
        cro: CustomerDataSourceResult | Unset
        if isinstance(_cro, Unset):
            cro = UNSET
        else:
            cro = CustomerDataSourceResult.from_dict(_cro)

        _experiment = d.pop("EXPERIMENT", UNSET)
        experiment: ExperimentDataSourceResult | Unset
        if isinstance(_experiment, Unset):
            experiment = UNSET
        else:
            experiment = ExperimentDataSourceResult.from_dict(_experiment)

        data_provider_fetch_result_results = cls(
            cds=cds,
            cro=cro,
            experiment=experiment,
        )

        return data_provider_fetch_result_results
