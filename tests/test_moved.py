"""Imports that an earlier release showed keep working."""

import importlib
import inspect

import pytest

from uq.moved import MOVED


def test_old_imports_give_the_same_objects():
    from uq.study.policy_comparison import compare_policies
    from uq.study.sections.stock import Units

    assert compare_policies.__module__ == "uq.study.policy.comparison"
    assert Units is importlib.import_module("uq.study.config.stock").Units


@pytest.mark.parametrize(("old", "new"), MOVED.items())
def test_each_old_module_has_all_of_the_new_one(old, new):
    before, now = importlib.import_module(old), importlib.import_module(new)
    assert before.__name__ == old
    for name, value in vars(now).items():
        if not (name.startswith("_") or inspect.ismodule(value)):
            assert getattr(before, name) is value
