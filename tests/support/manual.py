"""The pages of the manual. As a script, it runs the snippets of one page in the current folder."""

import re
import subprocess
import sys
import textwrap
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/**/*.md")])
FENCE = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```", re.M | re.S)


def page_name(page):
    return str(page.relative_to(ROOT))


def snippets(page):
    """The language, first line and code of each block that is meant to run."""
    text = page.read_text()
    return [
        (match[2], text.count("\n", 0, match.start(3)) + 1, textwrap.dedent(match[3]))
        for match in FENCE.finditer(text)
        if match[2] in ("sh", "python")
    ]


def run_snippets(page):
    names = {"__name__": "__main__"}
    for language, line, code in snippets(page):
        print(f"--- {page.name}:{line}", flush=True)
        if language == "python":
            exec(compile("\n" * (line - 1) + code, page, "exec"), names)
        elif status := subprocess.call(["bash", "-ec", code]):
            sys.exit(f"the block at {page.name}:{line} ended with status {status}")


if __name__ == "__main__":
    sys.path[0] = ""
    run_snippets(Path(sys.argv.pop()))
