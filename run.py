"""Run harvest-uq from this checkout, in an environment that is set up on first use.

python3 run.py assess redfish    any uq command
python3 run.py test              the tests; further arguments go to pytest
python3 run.py lint              ruff, mypy and import-linter
python3 run.py docs              the manual, as a site in build/site

The environment is .venv, or the folder that UQ_VENV names.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / os.environ.get("UQ_VENV", ".venv")
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
LINTERS = ("ruff check", "ruff format --check", "mypy", "lint-imports")


def call(program: str, *arguments: str, folder: "Path | None" = None) -> None:
    """Run a program of the environment, and stop with its exit code if it fails."""
    code = subprocess.call([str(PROGRAMS / program), *arguments], cwd=folder)
    if code:
        sys.exit(code)


def install(extra: str = "") -> None:
    """Install the package with an extra, unless this pyproject.toml has been installed so."""
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()
    stamp = ENVIRONMENT / f"installed-{extra or 'base'}"
    if stamp.exists() and stamp.read_text() == digest:
        return
    print(f"Installing into {ENVIRONMENT}. This takes a few minutes, once.", file=sys.stderr)
    if not any(PROGRAMS.glob("pip*")):
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    target = f".[{extra}]" if extra else "."
    pip = ("-m", "pip", "install", "--quiet", "--disable-pip-version-check")
    call("python", *pip, "--editable", target, folder=ROOT)
    stamp.write_text(digest)


def main(arguments: "list[str]") -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"harvest-uq needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    if arguments[:1] == ["test"]:
        install("test")
        call("python", "-m", "pytest", "--numprocesses=2", *arguments[1:], folder=ROOT)
    elif arguments == ["lint"]:
        install("lint")
        for linter in LINTERS:
            call(*linter.split(), folder=ROOT)
    elif arguments == ["docs"]:
        install("docs")
        call("mkdocs", "build", "--strict", folder=ROOT)
    else:
        install()
        call("uq", *arguments)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
