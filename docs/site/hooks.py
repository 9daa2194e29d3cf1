"""What MkDocs needs to make a site of pages that are written to be read in the checkout.

The README becomes the home page, each notebook a page, and the docstrings the API reference.
A link is written as a path in the checkout, and here turned into one in the site.
"""

import ast
import logging
import posixpath
import re
from collections.abc import Iterator
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page
from nbconvert import MarkdownExporter

ROOT = Path(__file__).resolve().parents[2]
NOTEBOOKS = sorted(path.relative_to(ROOT).as_posix() for path in ROOT.glob("notebooks/*.ipynb"))
# The checkout's files that pages link to, outside docs/.
EXTRAS = ("README.md", "LICENSE", "CITATION.cff", "data/*", "models/*.toml")

# The API reference has a page for each. The last takes the names that fit no other.
TOPICS = {
    "series": "Series",
    "inference": "Fitting",
    "inference.checks": "Checks",
    "dynamics": "Stocks and policies",
    "diffusion": "Risk",
    "harvest": "Harvest",
    "study": "Whole analyses",
    "sensitivity": "Sensitivity",
    "rvt": "Random parameters",
    "individual": "Individual growth",
    "other": "Reports, errors and helpers",
}

_LINK = re.compile(r"(?P<code>```.*?```|`[^`\n]*`)|(?<=\]\()(?!\w+:|#)(?P<path>[^)#\s]+)", re.S)
_REMOTE = re.compile(r"""<(?:script|img|link|iframe)\b[^>]*\b(?:src|href)=["'](?:https?:)?//\S+""")
_log = logging.getLogger("mkdocs.hooks")


def place(source: str) -> str:
    """Where a path of the checkout is in the site."""
    moved = {"README.md": "index.md", "notebooks": "notebooks.md"}
    if source in NOTEBOOKS:
        return source.removesuffix(".ipynb") + ".md"
    return moved.get(source, source.removeprefix("docs/"))


def relink(markdown: str, source: str) -> str:
    """The text of the file `source`, with its links leading to the same files in the site."""

    def moved(match: re.Match[str]) -> str:
        if match["code"]:
            return match["code"]
        target = posixpath.normpath(posixpath.join(posixpath.dirname(source), match["path"]))
        return posixpath.relpath(place(target), posixpath.dirname(place(source)) or ".")

    return _LINK.sub(moved, markdown)


def notebook_files(source: str) -> dict[str, str | bytes]:
    """A notebook's page and figures, from its stored outputs."""
    resources = {"output_files_dir": Path(source).stem}
    text, resources = MarkdownExporter().from_filename(str(ROOT / source), resources)
    figures = {f"notebooks/{name}": image for name, image in resources["outputs"].items()}
    return {place(source): relink(text, source), **figures}


def public_names() -> dict[str, dict[str, str]]:
    """By topic, the name that users write for each public object, and where it is defined."""
    topics: dict[str, dict[str, str]] = {topic: {} for topic in TOPICS}
    for name, module in imports(ROOT / "uq/__init__.pyi").items():
        names = topics.get(module.partition(".")[0], topics["other"])
        names[f"uq.{name}"] = definition(f"uq.{module}", name)
    listed = {path for names in topics.values() for path in names.values()}
    for topic, names in topics.items():
        for name in exported(f"uq.{topic}"):
            if (path := definition(f"uq.{topic}", name)) not in listed:
                names[f"uq.{topic}.{name}"] = path
    return topics


def definition(module: str, name: str) -> str:
    """The full path of an object. A shorter one may be that of a module with the same name."""
    origin = imports(init_file(module)).get(name)
    return definition(origin, name) if origin else f"{module}.{name}"


def init_file(package: str) -> Path:
    return ROOT.joinpath(*package.split("."), "__init__.py")


def statements(path: Path) -> list[ast.stmt]:
    return ast.parse(path.read_text("utf-8")).body if path.exists() else []


def imports(path: Path) -> dict[str, str]:
    """The module from which a file imports each name."""
    lines = (line for line in statements(path) if isinstance(line, ast.ImportFrom))
    return {each.name: line.module for line in lines if line.module for each in line.names}


def exported(package: str) -> list[str]:
    """The `__all__` of a package, read without importing it."""
    for line in statements(init_file(package)):
        if isinstance(line, ast.Assign) and ast.unparse(line.targets[0]) == "__all__":
            return ast.literal_eval(line.value)
    return []


def api_page(title: str, names: dict[str, str]) -> str:
    entries = (
        f"::: {path}\n    options: {{heading: {name}, toc_label: {name.rpartition('.')[2]}}}"
        for name, path in names.items()
    )
    return "\n\n".join([f"# {title}", *entries])


def sections(entries: list[dict]) -> Iterator[tuple[str, list]]:
    """The title and the entries of each section of the navigation, at any depth."""
    for entry in entries:
        for title, inside in entry.items():
            if isinstance(inside, list):
                yield title, inside
                yield from sections(inside)


def on_config(config: MkDocsConfig) -> None:
    under = dict(sections(config.nav))
    under["Notebooks"].extend(map(place, NOTEBOOKS))
    under["API"].extend(f"api/{topic}.md" for topic in TOPICS)


def on_files(files: Files, config: MkDocsConfig) -> None:
    contents: dict[str, str | bytes] = {}
    for path in (path for pattern in EXTRAS for path in ROOT.glob(pattern)):
        source = path.relative_to(ROOT).as_posix()
        is_page = path.suffix == ".md"
        text = relink(path.read_text("utf-8"), source) if is_page else path.read_bytes()
        contents[place(source)] = text
    for source in NOTEBOOKS:
        contents |= notebook_files(source)
    for topic, names in public_names().items():
        contents[f"api/{topic}.md"] = api_page(TOPICS[topic], names)
    for name, content in contents.items():
        files.append(
            File.generated(config, name, content=content, inclusion=InclusionLevel.NOT_IN_NAV)
        )


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    if page.file.generated_by:
        return markdown
    if page.file.src_uri == "api.md":
        for topic, names in public_names().items():
            links = (f"[`{name.removeprefix('uq.')}`][{path}]" for name, path in names.items())
            markdown += f"\n## [{TOPICS[topic]}](api/{topic}.md)\n\n{', '.join(links)}\n"
    return relink(markdown, f"docs/{page.file.src_uri}")


def on_post_page(html: str, page: Page, **_: object) -> None:
    for tag in _REMOTE.findall(html):
        _log.warning("%s loads from another host: %s", page.file.src_uri, tag)
