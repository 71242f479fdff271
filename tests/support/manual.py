import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def examples(page, language):
    """The page's fenced blocks in one language."""
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


def write_python_files(page, folder):
    """Save the page's examples whose first line is a comment with a file name."""
    for example in examples(page, "python"):
        if named := re.match(r"# ([\w/]+\.py)\n", example):
            (folder / named[1]).parent.mkdir(exist_ok=True)
            (folder / named[1]).write_text(example)
