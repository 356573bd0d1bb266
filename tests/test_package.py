"""The package as it is shipped, and the examples in its documentation."""

import os
import re
import subprocess
import sys
import zipfile

from tests.support import ROOT


def test_the_wheel_solves_a_shipped_example_away_from_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    script = (
        "import lpp_ttp; print(lpp_ttp.__file__, len(lpp_ttp.example('mountain').lines)); "
        "print(lpp_ttp.find_timetable(lpp_ttp.example('five-stations'), {'l1': 2}, until='timetable').status)"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    shown = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True)
    assert shown.split() == [str(tmp_path / "site/lpp_ttp/__init__.py"), "25", "feasible"]


def test_the_python_examples_of_the_readme_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)), names)
    assert names["result"].status == "optimal"


def test_links_between_the_pages_lead_somewhere():
    for page in (*ROOT.glob("*.md"), *(ROOT / "docs").glob("*.md")):
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
