import strawberry

from domain.fetch.models import FailureCause, Source
from schema.fields import doc
from schema.scalars import BigInt

strawberry.enum(Source, name="DataProviderSource", description="A provider of account data.")
strawberry.enum(FailureCause, name="DataProviderFailureCause", description="Why a source failed.")


@strawberry.type(description="What CDS or CRO knows of an account. A field it left out is null.")
class CustomerData:
    account_id: BigInt | None = doc("The account.")
    locale_code: str | None = doc("Language and region, such as en-GB.")
    country_code: str | None = doc("The country, such as GB.")
    jurisdictional_code: str | None = doc("The jurisdiction, such as UK.")
    programme: str | None = doc("The programme that the account is in.")
    initiatives: list[str] | None = doc("The initiatives that the account takes part in.")


@strawberry.type(description="An account's place in an experiment.")
class ExperimentData:
    id: str | None = doc("The experiment.")
    variant: str | None = doc("The variant that the account was given.")


@strawberry.type(description="Why one source has no value.")
class DataProviderFailure:
    source: Source = doc("The source that failed.")
    cause: FailureCause = doc("The kind of failure, from the last attempt.")
    message: str = doc("What happened, for people.")


@strawberry.type(description="The answer from CDS or CRO: exactly one of the fields is not null.")
class CustomerDataSourceResult:
    value: CustomerData | None = doc("The data.")
    failure: DataProviderFailure | None = doc("Why there is none.")


@strawberry.type(description="The answer from EXPERIMENT: exactly one of the fields is not null.")
class ExperimentDataSourceResult:
    value: ExperimentData | None = doc("The data.")
    failure: DataProviderFailure | None = doc("Why there is none.")


@strawberry.type(description="One answer for each source that was requested.")
class FetchResult:
    cds: CustomerDataSourceResult | None = doc("Null unless CDS was requested.")
    cro: CustomerDataSourceResult | None = doc("Null unless CRO was requested.")
    experiment: ExperimentDataSourceResult | None = doc("Null unless EXPERIMENT was requested.")
