"""Prints the file of every module that loading the command and the client imports."""

import json
import sys
from importlib import import_module

import_module("crossdock.__main__")
import_module("crossdock_client")
files = {name: getattr(module, "__file__", None) for name, module in list(sys.modules.items())}
del files["__main__"]
print(json.dumps({"files": {k: v for k, v in files.items() if v}, "search_path": sys.path}))
