"""The manual's examples, as written. Other tests run its Python and Java ones."""

import asyncio
import json
import os
import re
import sys
from pathlib import Path

import pytest
import yaml

from crossdock.settings import load_settings
from tests.support.manual import ROOT, examples

PAGES = ["README.md", *(f"docs/{page.name}" for page in sorted((ROOT / "docs").glob("*.md")))]
# What these start or need is tested elsewhere, or cannot run in a test.
NOT_RUN = re.compile(r"^(make|pip|docker|aws|mvn|crossdock serve) ", re.M)
TUTORIAL = "docs/tutorial.md"


def everywhere(language):
    return [block for page in PAGES if page != TUTORIAL for block in examples(page, language)]


async def test_the_tutorial_prints_what_it_says(commands):
    url = await (await commands.spawn("demo", "--port", 0)).address()
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    env = {"PATH": path, "CROSSDOCK_URL": url, "no_proxy": "127.0.0.1"}
    steps = list(zip(examples(TUTORIAL, "sh"), examples(TUTORIAL, "text"), strict=True))
    assert len(steps) == 10
    for script, promised in steps:
        script = script.replace("http://127.0.0.1:8000", url)
        done = await commands.run("-ec", script, program=["bash"], env=env)
        assert done.code == 0, script + done.errors
        pattern = ".*".join(map(re.escape, re.split("[…\n]", promised)))
        assert re.search(pattern, done.output, re.S), script + done.output
        await asyncio.sleep(1)  # A reader is slower still. Attempts are written twice a second.


async def test_shell_and_graphql_examples(commands, folder):
    demo = await commands.spawn("demo", "--port", 0, env={"TMPDIR": str(folder)})
    gateway = await commands.connect(demo)
    (data,) = folder.glob("crossdock-demo-*")
    env = {
        "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
        "CROSSDOCK_URL": gateway.url,
        "CROSSDOCK_DATA_DIR": str(data),
    }
    scripts = [script for script in everywhere("sh") if not NOT_RUN.search(script)]
    assert len(scripts) >= 8
    for script in scripts:
        script = script.replace("http://127.0.0.1:8000", gateway.url)
        strict = 'curl() { command curl --silent --fail-with-body --noproxy "*" "$@"; }\n'
        done = await commands.run("-ec", strict + script, program=["bash"], env=env)
        assert (done.code, '"errors"' in done.output) == (0, False), script + done.output
    for query in everywhere("graphql"):
        assert "errors" not in await gateway.graphql(query), query


@pytest.mark.parametrize(
    "text", [*everywhere("yaml"), (ROOT / "deploy/crossdock.yaml").read_text()]
)
def test_settings_examples(text, tmp_path):
    (tmp_path / "example.yaml").write_text(text)
    loaded = load_settings(tmp_path / "example.yaml", {})
    assert len(loaded.model_fields_set) == len({"dataDir", *yaml.safe_load(text)})


def test_json_examples_and_links():
    assert all(map(json.loads, everywhere("json")))
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#]+)", (ROOT / page).read_text()):
            assert (ROOT / page).parent.joinpath(target).exists(), (page, target)
        for target, anchor in re.findall(r"\]\(([^)#]*)#([^)]+)", (ROOT / page).read_text()):
            text = (ROOT / page).parent.joinpath(target or Path(page).name).read_text()
            headings = re.findall(r"^#+ (.*)", text.lower(), re.M)
            anchors = [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
            assert anchor in anchors, (page, target, anchor)


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\((docs/[\w-]+\.md)", (ROOT / "README.md").read_text()))
    assert listed == set(PAGES) - {"README.md"}


def test_the_files_that_the_architecture_page_names_exist():
    named = re.findall(r"`(\w+/[\w/.]+)`", (ROOT / "docs/architecture.md").read_text())
    assert len(named) > 15
    assert [name for name in named if not (ROOT / name).exists()] == []
