"""Draw each picture in the README and the manual, by running the examples that lead up to it."""

import re

from matplotlib import pyplot

from .pages import DOCS

EXAMPLE_OR_PICTURE = re.compile(r"^```python\n(.*?)^```|^!\[[^\n]*\]\((\S+\.png)\)", re.M | re.S)


def main():
    for page in [DOCS.parent / "README.md", *DOCS.glob("*.md")]:
        parts, namespace = EXAMPLE_OR_PICTURE.findall(page.read_text("utf-8")), {}
        while parts and not parts[-1][1]:
            parts.pop()
        for code, picture in parts:
            if code:
                exec(code, namespace)
            else:
                pyplot.gcf().savefig(page.parent / picture, dpi=110)


if __name__ == "__main__":
    main()
