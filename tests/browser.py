"""Open a page in headless Chromium. Tests that need it are skipped where there is none."""

import json
import os
import re
import shutil
import subprocess

import pytest

_FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--allow-file-access-from-files",
]

# Headless windows have a least width, so a phone is a frame inside one.
_FRAME = """<body><iframe src="%s" style="width: %dpx; height: 700px; border: 0"></iframe><script>
onload = () => {
  const page = frames[0].document, images = [...page.images];
  document.body.textContent = JSON.stringify(%s);
};
</script>"""

_LAYOUT = """{
  answerBottom: page.getElementById("answer").getBoundingClientRect().bottom,
  width: page.documentElement.scrollWidth,
  images: images.length,
  brokenImages: images.filter((image) => !image.naturalWidth).length,
}"""


def measure(page, width, scratch, expression=_LAYOUT):
    """The value of a JavaScript expression in `page`, shown `width` pixels wide."""
    frame = scratch / "frame.html"
    frame.write_text(_FRAME % (page.as_uri(), width, expression))
    dom = _chromium(scratch, "--hide-scrollbars", "--dump-dom", frame.as_uri())
    return json.loads(re.search(r"<body>(.*)</body>", dom, re.S)[1])


def printed_pages(page, scratch):
    _chromium(scratch, f"--print-to-pdf={scratch / 'page.pdf'}", page.as_uri())
    return len(re.findall(rb"/Type /Page\b", (scratch / "page.pdf").read_bytes()))


def _chromium(scratch, *arguments):
    program = shutil.which("chromium") or shutil.which("google-chrome")
    if program is None:
        pytest.skip("Chromium is not installed")
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [program, *_FLAGS, *as_root, f"--user-data-dir={scratch / 'profile'}", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=180).stdout
