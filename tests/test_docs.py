"""The examples in the README and docs run. test_workflow.py follows the guide to extending."""

import inspect
import re
import shlex
import shutil
import textwrap
from functools import cached_property
from importlib import import_module

import pytest

import driftopt
from driftopt.cli.main import main
from support import ROOT, code_blocks

PAGES = ["README.md", *sorted(f"docs/{page.name}" for page in (ROOT / "docs").glob("*.md"))]
INTERNAL = ["expected"]  # methods that other modules of the library call, and users need not


@pytest.mark.parametrize("page", ["README.md", "docs/usage.md", "docs/tracker.md"])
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


def test_the_manuals_rig_is_the_notebooks():
    (block,) = (text for *_, text in code_blocks("docs/usage.md") if "def power" in text)
    assert block in (ROOT / "notebooks/tune_a_rig.py").read_text("utf-8")


def test_the_manuals_measured_limit_is_the_one_in_its_picture():
    (block,) = (text for *_, text in code_blocks("docs/tracker.md") if "heat" in text)
    script = (ROOT / "workflow/scripts/limits/plot_example.py").read_text("utf-8")
    assert textwrap.indent(block, "    ") in script


def test_the_reference_has_every_public_name_with_its_arguments():
    """A class has a section of its own; other names stand in the section of their module."""
    page = (ROOT / "docs/reference.md").read_text("utf-8")
    sections = dict(
        re.findall(r"^## [^\n]*`(driftopt[\w.]*)`\n(.*?)(?=^## |\Z)", page, re.M | re.S)
    )
    assert set(driftopt.__all__) == {
        *(title.split(".")[1] for title in sections if re.fullmatch(r"driftopt\.[A-Z]\w+", title)),
        *_entries(sections["driftopt"]),
    }
    for title, text in sections.items():
        module, _, name = title.rpartition(".")
        owner = getattr(import_module(module), name) if name[0].isupper() else import_module(title)
        entries = _entries(text)
        if inspect.isclass(owner):
            members = {member for member, _ in inspect.getmembers(owner, _is_behaviour)}
            assert {member for member in members if member[0] != "_"} <= {*entries, *INTERNAL}, (
                title
            )
        for entry, arguments in entries.items():
            if arguments is not None:
                signature = inspect.signature(owner if entry == name else getattr(owner, entry))
                assert arguments == _spelled(signature), f"{title}: {entry}"
            elif not hasattr(owner, entry):
                assert re.search(rf"\b{entry}(:|[\w, .]* =)", inspect.getsource(owner)), entry


def _is_behaviour(member):
    return inspect.isroutine(member) or isinstance(member, property | cached_property)


def _entries(text):
    """The names in the first column of a section's table, with the arguments of each call."""
    cells = " ".join(re.findall(r"^\| (`.*?`) \|", text, re.M))
    return {each[1]: each[2] for each in re.finditer(r"`(\w+)(?:\((.*?)\))?`", cells)}


def _spelled(signature):
    given = (
        p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
    )
    return str(inspect.Signature(list(given)))[1:-1].replace("'", '"')


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target in re.findall(
        r"\]\((?!http)([^)#]+\.\w+)", (ROOT / page).read_text(encoding="utf-8")
    ):
        assert ((ROOT / page).parent / target).exists(), target
