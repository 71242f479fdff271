"""`python -m bench [NAME ...]` runs the named modules of `bench.workloads`, or all of them."""

import importlib
import pkgutil
import sys

from bench import workloads

known = [module.name for module in pkgutil.iter_modules(workloads.__path__)]
if unknown := set(sys.argv[1:]) - set(known):
    sys.exit(f"No benchmark is called {', '.join(unknown)}. Choose from: {', '.join(known)}")
for name in sys.argv[1:] or known:
    workload = importlib.import_module(f"bench.workloads.{name}")
    print(f"\n## {name}: {workload.__doc__}", flush=True)
    workload.run()
