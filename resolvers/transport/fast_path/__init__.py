"""A quicker way to turn what resolvers return into a response, with the same result.

GraphQL calls that step completing a value: checking for null, serializing scalars and picking out
the selected fields. graphql-core's executor does it one field of one row at a time, with many
Python calls for each, which on a page of 1,000 rows is most of the work of the request.

Most selections only read attributes, such as `nodes { id status createdAt }`. For those:

1. `planning` walks the selection once, and builds a plan that is kept with the parsed query.
2. `completing` applies the plan a column at a time: every `id`, then every `status`. The loops run
   inside `map` and `zip`, and a column of strings is passed on untouched.
3. `root_field` goes further for a query that is one resolver followed by such a selection. It calls
   the resolver itself, so that no executor is built.

`running` ties these together, and is the place to start reading.

The fast path never reports an error to a client. When a selection has a resolver in it, or a value
is not plain data, it gives up and graphql-core completes that value, so errors and their paths are
always graphql-core's own. No resolver runs twice when that happens, but an attribute may be read
twice, so a property that a field reads must have no side effects.
"""
