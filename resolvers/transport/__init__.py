"""How operations arrive and run: HTTP, WebSocket, the document cache and error masking."""
