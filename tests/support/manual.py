import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def examples(page, language):
    """The page's fenced blocks in one language."""
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)
