import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import uq
from uq.study.folder import MANIFEST, file_name, to_csv, to_json, write_folder


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.name != MANIFEST}


def test_a_new_run_replaces_ours_and_keeps_the_users_files(tmp_path):
    write_folder(tmp_path, "assess", {"a.csv": "1", "stale.csv": "1", "edited.csv": "1"})
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "edited.csv").write_text("mine")
    write_folder(tmp_path, "assess", {"a.csv": "2"})
    assert contents(tmp_path) == {"a.csv": "2", "notes.txt": "mine", "edited.csv": "mine"}


@pytest.mark.parametrize("ours_at_first", [False, True])
def test_a_file_that_the_user_made_or_edited_is_never_overwritten(tmp_path, ours_at_first):
    if ours_at_first:
        write_folder(tmp_path, "assess", {"a.csv": "1"})
    (tmp_path / "a.csv").write_text("mine")
    with pytest.raises(uq.InputError, match=r"a\.csv was not written by uq"):
        write_folder(tmp_path, "assess", {"b.csv": "2", "a.csv": "2"})
    assert contents(tmp_path) == {"a.csv": "mine"}


def test_an_interrupted_run_leaves_the_earlier_results_whole(tmp_path):
    def interrupt(path):
        raise KeyboardInterrupt

    write_folder(tmp_path, "assess", {"a.csv": "1"})
    with pytest.raises(KeyboardInterrupt):
        write_folder(tmp_path, "assess", {"a.csv": "2", "b.nc": interrupt})
    assert contents(tmp_path) == {"a.csv": "1"}


def test_one_command_does_not_replace_anothers_results(tmp_path):
    write_folder(tmp_path, "assess", {"a.csv": "1"})
    with pytest.raises(uq.InputError, match="results of `uq assess`"):
        write_folder(tmp_path, "risk", {"b.csv": "2"})


def test_formulas_stay_text_and_numbers_stay_numbers():
    table = pd.DataFrame({"=name": ["=1+1", "@x", "cod"], "value": [-1.5, 2, 3]})
    assert to_csv(table) == "'=name,value\n'=1+1,-1.5\n'@x,2\ncod,3\n"


def test_json_is_strict():
    assert json.loads(to_json({"a": np.array([1, np.inf]), "b": np.True_})) == {
        "a": [1, None],
        "b": True,
    }


@pytest.mark.parametrize(("text", "name"), [("../../x", "x"), ("a/b:c", "a_b_c"), ("..", "stock")])
def test_a_name_cannot_leave_its_folder(text, name):
    assert file_name(text) == name


@pytest.mark.parametrize(("step", "locked"), [("replace", "b.csv"), ("unlink", "stale.csv")])
def test_a_locked_file_leaves_all_the_earlier_results(tmp_path, monkeypatch, step, locked):
    act = getattr(Path, step)

    def refusing(*paths, **options):
        if paths[-1] == tmp_path / locked:
            raise PermissionError(13, "Permission denied")
        return act(*paths, **options)

    earlier = {"report.html": "1", "b.csv": "1", "stale.csv": "1"}
    later = {"report.html": "2", "new.csv": "2", "b.csv": "2"}
    write_folder(tmp_path, "assess", earlier)
    with monkeypatch.context() as patch:
        patch.setattr(Path, step, refusing)
        with pytest.raises(uq.InputError, match=f"{locked}: Permission denied. .* close it"):
            write_folder(tmp_path, "assess", later)
    assert contents(tmp_path) == earlier
    write_folder(tmp_path, "assess", later)
    assert contents(tmp_path) == later
