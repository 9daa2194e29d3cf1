import numpy as np
import pytest

import uq
from uq.study import open_subject
from uq.study.subject.examples import examples

STOCK = "[stock]\nr = 0.5\nK = 100\nsigma = 0.2\n"


@pytest.fixture
def opened(tmp_path):
    def open_text(text, encoding="utf-8", **settings):
        (tmp_path / "model.toml").write_text(text, encoding)
        return open_subject(tmp_path / "model.toml", settings)

    return open_text


@pytest.mark.parametrize("name", examples())
def test_every_bundled_model_survives_being_saved_with_its_results(name):
    model = open_subject(name).model
    saved = model.model_dump(mode="json", by_alias=True, exclude_unset=True)
    assert type(model).model_validate(saved).model_dump() == model.model_dump()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[stok]\nr = 1", r"model.toml: 'stok' is not a key here. Did you mean 'stock'"),
        (STOCK + "sigm = 1", r"\[stock\]: 'sigm' is not a key here. Did you mean 'sigma'"),
        (STOCK + "growth = 'logistc'", r"\[stock\]: growth is 'logistc'.*Did you mean 'logistic'"),
        (STOCK + "growth = 'allee'", "allee growth needs A"),
        (STOCK + "x0 = '5'", r"\[stock\] x0: '5' is not a number"),
        (STOCK + "x0 = -5", r"\[stock\]: .*x0 is -5, but it must be above 0"),
        ("[stock]\nr = 1\nK = 1", r"\[stock\]: sigma is missing"),
        ("[fit]\ndynamics = 'anual'", r"\[fit\] dynamics: 'anual'.*Did you mean 'annual'"),
        ("[fishing]\ncatch = [1, -2]", r"\[fishing\] catch entry 2: -2 .* greater than or equal"),
        ("[fishing]\ncatch = 1\neffort = 1", "exactly one of effort and catch"),
        ("[levels]\nlimit = '300k'", r"\[levels\] limit: '300k' is not a level"),
        ("[priors]\nr = { distribution = 'lognormal', median = 1 }", r"\[priors\] r: .*log_sd"),
        ("[stocks.COD.fit]\nengine = 'nust'", r"\[stocks.COD\], \[fit\] engine"),
        ("seed = 1\nseed = 2", "not valid TOML.*line 2"),
    ],
)
def test_a_mistake_is_named_with_its_place(opened, text, message):
    with pytest.raises(uq.InputError, match=message):
        opened(text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_model_file_may_come_from_notepad(opened, encoding):
    assert opened("title = 'Blåkveite'\r\n", encoding).title == "Blåkveite"


def test_options_win_over_the_file_and_levels_follow_the_stock(opened):
    subject = opened(
        STOCK + "[levels]\nlimit = 7", levels={"limit": "0.4 Bmsy", "extinction": None}
    )
    assert (subject.limit, subject.extinction) == pytest.approx((20, 1))


def test_uncertain_inputs_become_seeded_draws(opened):
    text = STOCK + "x0 = { distribution = 'uniform', low = 10, high = 30 }"
    first, again, other = (opened(text, seed=seed).stock.x0 for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    assert (first.mean(), first.var()) == pytest.approx((20, 400 / 12), rel=3e-3)


def test_paths_are_relative_to_the_model_file(opened, tmp_path):
    rows = "".join(f"{2000 + year},1,{year + 1}\n" for year in range(8))
    (tmp_path / "mine.csv").write_text("year,catch,index\n" + rows)
    subject = opened("[data]\nfiles = 'mine.csv'")
    assert subject.model.data.read(subject.folder).time[0] == 2000


def test_an_unknown_input_names_the_nearest_example():
    with pytest.raises(uq.InputError, match="Did you mean 'redfish'"):
        open_subject("redfsh")
