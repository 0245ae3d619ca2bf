"""The fenced blocks of a manual page. As a script, it runs a page with the installed fleetmc."""

import re
import subprocess
import sys
from pathlib import Path


def blocks(page):
    """Each block's language, the file that it stands for if any, and its text."""
    fences = re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
    for kind, file, text in fences:
        named = re.match(r"# (\S+\.toml)\n", text) if kind == "toml" else None
        yield kind, named[1] if named else file, text


if __name__ == "__main__":
    for kind, file, text in blocks(Path(sys.argv[1])):
        if file:
            Path(file).write_text(text, encoding="utf-8")
        elif kind in ("sh", "python"):
            program = ["sh", "-e"] if kind == "sh" else [sys.executable]
            subprocess.run([*program, "-c", text], check=True)
