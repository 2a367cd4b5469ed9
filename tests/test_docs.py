"""The manual's `sh` and `python` blocks run, page by page. A `text` block after one must be in its output."""

import re
import shlex
from pathlib import Path

import pytest

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_examples_run(cli, capsys, page):
    output = ""
    for language, block in re.findall(r"(?ms)^```(\w*)\n(.*?)^```", page.read_text()):
        if language == "sh":
            commands = [shlex.split(line, comments=True) for line in block.replace("\\\n", "").splitlines()]
            output = "".join(cli(*words[1:]).output for words in commands if words[:1] == ["procure"])
        elif name := re.match(r"# (\w+\.(?:yaml|py))\n", block):
            Path(name[1]).write_text(block)
        elif name := re.match(r"# (\w+\.csv)\n", block):
            Path(name[1]).write_text(block[name.end() :])
        elif language == "python":
            exec(block, {})
            output = capsys.readouterr().out
        elif language == "text":
            for excerpt in block.split("...\n"):
                assert " ".join(excerpt.split()) in " ".join(output.split())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
