import textwrap
import warnings

import pytest

import uq


@pytest.fixture
def write(tmp_path):
    """Write text, without its indentation, or bytes to a file, and return its path."""

    def write(content, name="stock.csv"):
        if isinstance(content, str):
            content = textwrap.dedent(content).lstrip("\n").encode()
        path = tmp_path / name
        path.write_bytes(content)
        return path

    return write


@pytest.fixture
def read():
    """`read_series` for tests that look at `Series.warnings` themselves."""

    def read(source, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", uq.DataWarning)
            return uq.read_series(source, **options)

    return read
