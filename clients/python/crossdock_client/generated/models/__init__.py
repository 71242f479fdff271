"""Contains all the data models used in inputs/outputs"""

from .customer_data import CustomerData
from .customer_data_source_result import CustomerDataSourceResult
from .data_provider_failure import DataProviderFailure
from .data_provider_failure_cause import DataProviderFailureCause
from .data_provider_fetch_request import DataProviderFetchRequest
from .data_provider_fetch_result import DataProviderFetchResult
from .data_provider_fetch_result_results import DataProviderFetchResultResults
from .data_provider_source import DataProviderSource
from .error_response import ErrorResponse
from .experiment_data import ExperimentData
from .experiment_data_source_result import ExperimentDataSourceResult

__all__ = (
    "CustomerData",
    "CustomerDataSourceResult",
    "DataProviderFailure",
    "DataProviderFailureCause",
    "DataProviderFetchRequest",
    "DataProviderFetchResult",
    "DataProviderFetchResultResults",
    "DataProviderSource",
    "ErrorResponse",
    "ExperimentData",
    "ExperimentDataSourceResult",
)
