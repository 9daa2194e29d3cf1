import subprocess
import sys

from click.testing import CliRunner

from tests.series.samples import CLEAN, changed
from uq.cli import main
from uq.series import read_series

ODD = "Zone;Aar;Uttak;=1+1\n" + "".join(
    f"{zone};{2000 + n};1.25{n};{n}\n" for zone in "ab" for n in range(1, 7)
)


def uq_read(*arguments):
    return CliRunner().invoke(main, ["read", *map(str, arguments)])


def test_table_goes_to_stdout_and_remarks_to_stderr(tmp_path):
    path = tmp_path / "cod.csv"
    with_zero = changed("98.25,", "98.25,0")
    path.write_text(with_zero)
    result = uq_read(path)
    assert (result.exit_code, result.stdout) == (0, with_zero)
    assert result.stderr.startswith("Note: cod.csv: 'year' is the year")
    assert result.stderr.count("Warning: ") == 1


def test_options_and_model_file_keys_agree(tmp_path):
    (tmp_path / "odd.csv").write_text(ODD)
    (tmp_path / "odd.toml").write_text(
        '[data]\nfiles = "odd.csv"\nstock = "b"\ndecimal = ","\nencoding = "cp1252"\n'
        'columns = { stock = "Zone", catch = "Uttak", index = 4 }\n'
    )
    roles = [f"--column={pair}" for pair in ("stock=Zone", "catch=Uttak", "index==1+1")]
    by_options = uq_read(tmp_path / "odd.csv", "--stock=b", "--decimal=comma", *roles)
    assert by_options.stdout.startswith("year,catch,index_1_1\n2001,1251,1\n")
    assert uq_read(tmp_path / "odd.toml").stdout == by_options.stdout


def test_bad_input_exits_with_two(tmp_path):
    (tmp_path / "odd.csv").write_text(ODD)
    (tmp_path / "odd.toml").write_text('[data]\nfiles = "odd.csv"\ncolumns = { cach = "Uttak" }\n')
    for arguments, message in [
        ([tmp_path / "odd.csv"], "--column catch=NAME"),
        ([tmp_path / "odd.csv", "--column", "Uttak"], "ROLE=NAME"),
        ([tmp_path / "odd.toml"], "Did you mean 'catch'"),
    ]:
        result = uq_read(*arguments)
        assert (result.exit_code, result.stdout) == (2, "")
        assert message in result.stderr


def test_reading_a_table_loads_no_solver(tmp_path):
    (tmp_path / "cod.csv").write_text(CLEAN)
    script = (
        "import sys; from uq.cli import main; main(['read', 'cod.csv'], standalone_mode=False); "
        "sys.exit(bool({'scipy', 'numba', 'matplotlib'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, capture_output=True)


def test_counts_read_back_as_counts(tmp_path):
    (tmp_path / "again.csv").write_text(uq_read("colony-simulated").stdout)
    assert read_series(tmp_path / "again.csv").observed[0].is_count
