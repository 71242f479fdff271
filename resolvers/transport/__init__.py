"""How GraphQL operations arrive and run.

`http` and `websocket` read a request and hand it to the `engine`. The engine finds the query's text
(`persisted`), parses and checks it (`operation_cache`, `cost`), runs it (`fast_path`) and decides
what the client is told about failures (`errors`).
"""
