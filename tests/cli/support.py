from click.testing import CliRunner

from uq.cli import main


def uq_command(*arguments):
    """Run `uq` in this process. A traceback fails the test."""
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
