"""Keeping a user's text as text, in formats that would read it as code."""

from __future__ import annotations

import html
import re

_LATEX = str.maketrans(
    {
        **{mark: "\\" + mark for mark in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # After a line break, a bare bracket would be read as an optional argument.
        "[": "{[}",
        "]": "{]}",
    }
)


def in_html(text: str) -> str:
    # A notebook reads text between dollar signs as mathematics, unless a tag parts them.
    return html.escape(text).replace("$", "<span>$</span>")


def in_latex(text: str) -> str:
    return text.translate(_LATEX)


def in_markdown(text: str) -> str:
    text = re.sub(r"[\\`*_\[\]|$~]|<(?![\d .])|&(?=#?\w+;)", r"\\\g<0>", text)
    return " ".join(text.splitlines())


def in_csv(text: str) -> str:
    """Mark with an apostrophe what a spreadsheet would take for a formula."""
    number = re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|-inf", text.strip(), re.IGNORECASE)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) and not number else text
