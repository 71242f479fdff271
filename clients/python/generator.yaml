post_hooks:
  - ruff check --isolated --no-cache --quiet --fix-only --select F401,I .
  - ruff format --isolated --no-cache --quiet --line-length 100 .
