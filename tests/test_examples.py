"""Every example in the README and the docs, and every notebook, runs as written."""

import os
import re
import shlex
import shutil
import subprocess
import sys

import nbclient
import nbformat
import pytest

from tests.support import ROOT
from uq.cli import main
from uq.study.config.modelfile import ModelFile, check_tables, read_tables

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def run_python(arguments, folder):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, *arguments]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, f"{arguments}\n{done.stdout}\n{done.stderr}"


@pytest.fixture
def workspace(tmp_path):
    for name in ("data", "models", "tests/reference"):
        shutil.copytree(ROOT / name, tmp_path / name)
    return tmp_path


@pytest.mark.examples
@each_page
def test_the_examples_of_a_page_run(page, workspace):
    for block in blocks(page, "toml"):
        if named := re.match(r"# (\S+\.toml)\n", block):
            (workspace / named[1]).write_text(block, "utf-8")
    for block in blocks(page, "sh"):
        for line in block.replace("\\\n", " ").splitlines():
            if line.startswith("uq "):
                run_python(["-m", *shlex.split(line.split(" > ")[0], comments=True)], workspace)
    if code := blocks(page, "python"):
        (workspace / "page.py").write_text("\n".join(code), "utf-8")
        run_python(["page.py"], workspace)


@each_page
def test_the_model_files_of_a_page_are_valid(page, tmp_path):
    for block in blocks(page, "toml"):
        (tmp_path / "model.toml").write_text(block, "utf-8")
        assert check_tables(read_tables(tmp_path / "model.toml"), page.name).model_fields_set


@each_page
def test_the_links_of_a_page_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text("utf-8"), flags=re.S)
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_command_and_every_table_of_the_model_file_has_its_row():
    page = (ROOT / "docs" / "commands.md").read_text("utf-8")
    assert sorted(re.findall(r"^\| `uq (\w+) ", page, re.M)) == sorted(main.list_commands(None))
    tables = set(re.findall(r"^\| `\[(\w+)", page, re.M))
    assert tables == ModelFile.model_fields.keys() - {"title", "seed", "draws"}


@each_notebook
def test_a_notebook_is_stored_with_its_figures(path):
    cells = nbformat.read(path, as_version=4).cells
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert [output for output in outputs if output.get("name") == "stderr"] == []


@pytest.mark.examples
@each_notebook
def test_a_notebook_runs(path, workspace):
    (workspace / "notebooks").mkdir()
    notebook = nbformat.read(path, as_version=4)
    resources = {"metadata": {"path": workspace / "notebooks"}}
    nbclient.NotebookClient(notebook, kernel_name="python3", resources=resources).execute()
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
