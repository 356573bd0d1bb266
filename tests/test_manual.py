"""The manual: its examples run without a warning and print what it says, and its reference is that of the code.

The blocks of a page run in order, in an empty folder:

- `sh` holds commands of lpp-ttp. One that ends in a comment "exit status N" has that status, and any other 0.
- `python` is a script. The blocks of a page share their names.
- `csv` or `toml` is written to a file if the text before it ends in that file's name, as in "`study/lines.csv`:".
- `text` was printed by the last block that ran. "..." stands for anything, and numbers may differ.

A comment "not run: REASON" above a block leaves it out.
"""

import ast
import csv
import io
import json
import logging
import re
import runpy
import shlex
import tomllib
import warnings
from pathlib import Path

import pytest

import lpp_ttp
from lpp_ttp.formats.study.ignored import table_meant
from tests.formats.support import content
from tests.support import ROOT, cli

DOCS = ROOT / "docs"
BLOCK = re.compile(r"([^\n]*)\n+```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
NUMBER = re.compile(r"\d+([.,]\d+)*")


@pytest.fixture
def follow(tmp_path, monkeypatch, caplog, capsys):
    """Do what a page says."""
    monkeypatch.chdir(tmp_path)

    def follow(page):
        names, printed = {"__name__": "__main__"}, None
        for before, language, text in BLOCK.findall(page):
            if "<!-- not run:" in before:
                continue
            if language in ("sh", "python"):
                with warnings.catch_warnings():
                    warnings.simplefilter("error")
                    run_commands(text) if language == "sh" else exec(text, names)
                printed = "".join(capsys.readouterr())
                assert not [record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING]
            elif language == "text" and printed is not None:
                assert_printed(text, printed)
            elif file := re.search(r"`([\w/.-]+\.(csv|toml|txt))`:$", before):
                Path(file[1]).parent.mkdir(parents=True, exist_ok=True)
                Path(file[1]).write_text(text, "utf-8")

    return follow


def run_commands(text):
    for line in filter(str.strip, text.replace("\\\n", " ").splitlines()):
        program, *arguments = shlex.split(line, comments=True)
        status = re.search(r"#.*exit status (\d)", line)
        assert program == "lpp-ttp"
        assert cli(*arguments) == (int(status[1]) if status else 0), line


def assert_printed(shown, printed):
    def words(text):
        return " ".join(NUMBER.sub("0", text).split())

    for part in shown.replace("...", "\n").splitlines():
        assert words(part) in words(printed), f"{part!r} is not in:\n{printed}"


@pytest.mark.parametrize("page", sorted(path.name for path in DOCS.glob("*.md") if path.stem != "benchmarks"))
def test_the_examples_run(page, follow):
    follow((DOCS / page).read_text("utf-8"))
    if page == "start.md":
        assert content(lpp_ttp.load_study("valley")) == content(lpp_ttp.example("valley"))


@pytest.mark.parametrize(
    "page",
    [
        "\n```sh\nlpp-ttp check nowhere nothing\n```",
        "\n```python\nimport logging\nlogging.getLogger('lpp_ttp').warning('!')\n```",
        "\n```python\nprint('optimal')\n```\n\n```text\ninfeasible\n```",
    ],
)
def test_a_wrong_example_is_noticed(page, follow):
    with pytest.raises(AssertionError):
        follow(page)


def test_the_requirements_shown_fit_the_mountain_example(mountain, caplog):
    blocks = BLOCK.findall((DOCS / "requirements.md").read_text("utf-8"))
    assert len(blocks) > 10
    for _, language, text in blocks:
        if language == "toml":
            mountain.with_settings(tomllib.loads(text))
            continue
        rows = list(csv.DictReader(io.StringIO(text)))
        name = table_meant("", rows[0])
        if name == "sections":
            rows += [own for own in mountain.rows(name) if (own["from"], own["to"]) != (rows[0]["from"], rows[0]["to"])]
        mountain.with_rows(**{name: rows + mountain.rows(name) if name == "lines" else rows})
    assert not caplog.messages


def test_the_notebook_runs_and_shows_its_values(follow):
    blocks = []
    for cell in json.loads((DOCS / "valley.ipynb").read_text("utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            *first, last = map(ast.unparse, ast.parse("".join(cell["source"])).body)
            blocks.append("\n".join(["", "```python", *first, f"getattr({last}, '_repr_html_', str)()", "```"]))
    follow("\n".join(blocks))
    assert Path("valley-result/report.html").exists()


def test_every_page_is_in_the_navigation():
    listed = re.findall(r"[\w/-]+\.md$", (ROOT / "mkdocs.yml").read_text("utf-8"), re.MULTILINE)
    assert sorted(listed) == sorted(path.relative_to(DOCS).as_posix() for path in DOCS.rglob("*.md"))


def test_the_reference_is_up_to_date():
    pages = runpy.run_path(str(DOCS / "tools/reference.py"))["pages"]()
    written = {path.name: path.read_text("utf-8") for path in (DOCS / "reference").iterdir()}
    assert written == pages, "Run python docs/tools/reference.py"
