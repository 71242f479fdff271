from enum import StrEnum


class DataProviderSource(StrEnum):
    CDS = "CDS"
    CRO = "CRO"
    EXPERIMENT = "EXPERIMENT"

    def __str__(self) -> str:
        return str(self.value)
