from enum import StrEnum


class DataProviderFailureCause(StrEnum):
    ACCOUNT_ID_NOT_FOUND = "ACCOUNT_ID_NOT_FOUND"
    OTHERS = "OTHERS"
    TIMEOUT = "TIMEOUT"

    def __str__(self) -> str:
        return str(self.value)
