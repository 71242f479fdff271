"""uvicorn's HTTP connection, with two things added."""

import asyncio

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from http_support.progress import PROGRESS, RequestProgress

_TIMED_OUT = b"HTTP/1.1 408 Request Timeout\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"


class ReportingProgress(HttpToolsProtocol):
    """Keeps the RequestProgress of the connection's latest request up to date."""

    _progress: RequestProgress | None = None

    def on_message_begin(self) -> None:
        super().on_message_begin()
        self._progress = self.scope[PROGRESS] = RequestProgress()  # type: ignore[literal-required]

    def on_message_complete(self) -> None:
        super().on_message_complete()
        if self._progress:
            self._progress.body_has_arrived = True

    def shutdown(self) -> None:
        super().shutdown()
        if self._progress and self._progress.on_shutdown:
            self._progress.on_shutdown()

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        if self._progress:
            self._progress.hang_up()


def http_protocol(idle_seconds: float) -> type[HttpToolsProtocol]:
    class ClosingSilentConnections(ReportingProgress):
        """Ends connections that go silent while the application is not reading from them.

        uvicorn times only the wait after a response, and any byte cancels that timer.
        So a client could hold a connection for ever with no request, with half of its headers,
        or with the rest of a body that was refused unread. This starts the timer in those cases.
        """

        def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
            super().connection_made(transport)
            self.timeout_keep_alive_task = self.loop.call_later(
                self.timeout_keep_alive, self.timeout_keep_alive_handler
            )

        def data_received(self, data: bytes) -> None:
            super().data_received(data)
            is_answering = self.cycle is not None and not self.cycle.response_complete
            if is_answering or self.transport.get_protocol() is not self:  # now a WebSocket
                return
            has_half_a_request = self.cycle is None or self.cycle.scope is not self.scope
            if has_half_a_request:
                timer = self.loop.call_later(idle_seconds, self._refuse)
            else:
                timer = self.loop.call_later(
                    self.timeout_keep_alive, self.timeout_keep_alive_handler
                )
            self.timeout_keep_alive_task = timer

        def _refuse(self) -> None:
            if not self.transport.is_closing():
                self.transport.write(_TIMED_OUT)
                self.transport.close()

    return ClosingSilentConnections
