"""Runs the Celery task of the manual's example in this process, and prints its result.

The arguments are the path of the manual's provider page, and the task's idempotency key.
"""

import json
import re
import sys
from pathlib import Path

page, idempotency_key = sys.argv[1:]
example = re.search(r"^```python\n(.*?)^```", Path(page).read_text(), re.M | re.S)[1]
names = {"__name__": "ranks"}
exec(example, names)
arguments = {"tenant_id": "acme", "operation": "rank", "idempotency_key": idempotency_key}
print(json.dumps(names["fetch_rank"].apply(kwargs=arguments).get()))
