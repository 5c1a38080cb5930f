"""The examples in the README and docs run. test_workflow.py follows the guide to extending."""

import re
import shlex
import shutil

import pytest

from driftopt.cli.main import main
from files import matching, read_csv
from support import ROOT, code_blocks

PAGES = ["README.md", *sorted(f"docs/{page.name}" for page in (ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", ["README.md", "docs/usage.md"])
def test_the_examples_run(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names, ran = {}, 0
    for language, _, block in code_blocks(page):
        if language == "python":
            exec(block, names)
            ran += 1
        for line in block.replace("\\\n", " ").splitlines() if language == "sh" else ():
            if re.match("driftopt (fit|forecast)", line):
                assert main(shlex.split(line.split(">")[0])[1:]) == 0
        if language == "text":  # what the command before it prints, in part
            printed = "".join(capsys.readouterr())
            assert all(line.split("…")[0] in printed for line in block.splitlines())
    assert ran


def test_the_readmes_tracker_is_the_notebooks():
    (block,) = (text for language, _, text in code_blocks("README.md") if language == "python")
    assert block.split("\n\n", 1)[1] in (ROOT / "notebooks/track_a_drifting_optimum.py").read_text(
        "utf-8"
    )


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target in re.findall(
        r"\]\((?!http)([^)#]+\.\w+)", (ROOT / page).read_text(encoding="utf-8")
    ):
        assert ((ROOT / page).parent / target).exists(), target


def test_the_readme_counts_the_verdicts_as_the_table_does():
    claims, readme = (
        read_csv(ROOT / "paper/tables/claims.csv"),
        (ROOT / "README.md").read_text("utf-8"),
    )
    assert (
        f"{len(claims)} claims, {len(matching(claims, verdict='holds'))} hold as printed" in readme
    )
