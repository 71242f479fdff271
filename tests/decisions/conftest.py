import pytest

from tests.support.decisions import post

STATUSES = {"SCHEMA_INVALID": 400, "CONFLICT": 409, "PAYLOAD_TOO_LARGE": 413, "PAN_DETECTED": 422}


class Http:
    source = "HTTP"

    def __init__(self, start):
        self._start = start

    async def start(self, **decisions):
        self.gateway = await self._start(decisions=decisions)

    async def send(self, *events, headers=None):
        """For each event None if it was stored, or else its code and message."""
        outcomes = []
        for each in events:
            response = await post(self.gateway, each, headers)
            code = response.json().get("error_code")
            assert response.status_code == STATUSES.get(code, 202)
            outcomes.append(code and (code, response.json()["message"]))
        return outcomes


class Kafka:
    source = "KAFKA"

    def __init__(self, start, topic):
        self._start, self._topic = start, topic

    async def start(self, **decisions):
        self.gateway = await self._start(decisions=decisions, **self._topic.settings())

    async def send(self, *events, headers=None):
        headers = [(name, value.encode()) for name, value in (headers or {}).items()]
        places = await self._topic.send(*events, partition=0, headers=headers)
        await self._topic.drained()
        letters = {
            letter["original_offset"]: (letter["error_code"], letter["error_message"])
            for letter in await self._topic.dead_letters()
        }
        return [letters.get(offset) for _, offset in places]


@pytest.fixture(params=["http", "kafka"])
def path(request, start, topic):
    """Sends events over HTTP, or through Kafka."""
    return Http(start) if request.param == "http" else Kafka(start, topic)
