"""Loads each case in the JSON file that the argument names, and prints the settings or the error.

A case is the content of a settings file, and the environment variables to load it with.
"""

import json
import os
import re
import sys
from pathlib import Path
from unittest.mock import patch

import yaml
from pydantic import SecretStr

from crossdock.settings import load_settings


def as_json(value):
    if isinstance(value, SecretStr):
        return value.get_secret_value()
    if isinstance(value, re.Pattern):
        return value.pattern
    if isinstance(value, Path):
        # The settings file is in the working folder, so a path names the same place whether a
        # version leaves it relative or makes it absolute.
        return str(value.resolve())
    raise TypeError(f"A setting holds a {type(value).__name__}, which this probe cannot print.")


def load(case):
    file = Path(f"settings-case-{os.getpid()}.yaml").absolute()
    file.write_text(yaml.safe_dump(case["file"]))
    with patch.dict(os.environ, case["variables"], clear=True):
        try:
            return {"settings": load_settings(file).model_dump(by_alias=True)}
        except Exception as error:
            return {"error": str(error)}


cases = json.loads(Path(sys.argv[1]).read_text())
print(json.dumps([load(case) for case in cases], default=as_json))
