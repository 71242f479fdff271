"""One module for each benchmark, named as `make bench ARGS=` takes it.

Every module has `async def run(size)`, which measures and prints what the manual reports.

A module that is part of `--against-release` also has `async def prepare_comparison(testbed, size)`.
It loads the data once, and returns a function that measures one round and returns its Figures. The
testbed may be running a release, so it must reach the gateway only through HTTP, the command line
and the released tables.
"""
