"""statsmodels' summary, with every name kept as text in HTML, LaTeX and CSV."""

from __future__ import annotations

import csv
import io
import textwrap
from collections.abc import Sequence
from typing import Any

from statsmodels.iolib import summary
from statsmodels.iolib.table import SimpleTable

from .escapes import in_csv, in_html, in_latex

WIDTH = 88


class Table(SimpleTable):
    """Rows of text, each led by its name. With ``headers`` the other cells are numbers."""

    def __init__(self, rows: Sequence[Sequence[str]], headers: Sequence[str] = ()) -> None:
        self.rows = [list(row) for row in ([headers] if headers else []) + list(rows)]
        self.numeric = bool(headers)
        super().__init__(self.rows)

    def as_text(self, **_: Any) -> str:
        widths = [max(map(len, column)) for column in zip(*self.rows, strict=True)]
        lines = []
        for name, *cells in self.rows:
            lead = name.ljust(widths[0] + 2)
            if self.numeric:
                padded = (cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True))
                lines.append((lead + "  ".join(padded)).rstrip())
            else:
                lines += _wrap(cells[0], lead)
        return "\n".join(lines)

    def as_html(self, **_: Any) -> str:
        side, lines = "right" if self.numeric else "left", []
        for place, (name, *cells) in enumerate(self.rows):
            tag = "th" if self.numeric and place == 0 else "td"
            rest = "".join(f'<{tag} style="text-align:{side}">{in_html(c)}</{tag}>' for c in cells)
            lines.append(f'<tr><th style="text-align:left">{in_html(name)}</th>{rest}</tr>')
        return "\n".join(['<table class="simpletable dataframe">', *lines, "</table>"])

    def as_latex_tabular(self, center: bool = True, **_: Any) -> str:
        columns = "r" * (len(self.rows[0]) - 1) if self.numeric else r"p{0.7\linewidth}"
        lines = [" & ".join(in_latex(c) for c in row) + r" \\" for row in self.rows]
        lines[1:1] = [r"\hline"] * self.numeric
        lines = [
            rf"\begin{{tabular}}{{l{columns}}}",
            r"\hline",
            *lines,
            r"\hline",
            r"\end{tabular}",
        ]
        return "\n".join([r"\begin{center}", *lines, r"\end{center}"] if center else lines)

    def as_csv(self, **_: Any) -> str:
        return _csv(self.rows)


def _csv(rows: Sequence[Sequence[str]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([map(in_csv, row) for row in rows])
    return text.getvalue()


def _wrap(text: str, lead: str = "") -> list[str]:
    return textwrap.wrap(
        text,
        max(WIDTH, len(lead) + 30),
        initial_indent=lead,
        subsequent_indent=" " * len(lead),
        break_long_words=False,
        break_on_hyphens=False,
    )


class Summary(summary.Summary):
    """A title, some tables, and paragraphs below them."""

    def __init__(self, title: str, tables: Sequence[Table], paragraphs: Sequence[str]) -> None:
        super().__init__()
        self.title = title
        self.tables = list(tables)
        self.extra_txt = "\n".join(paragraphs)

    def as_text(self) -> str:
        blocks = [table.as_text() for table in self.tables]
        width = max(WIDTH, *(len(line) for block in blocks for line in block.splitlines()))
        body = ("\n" + "-" * width + "\n").join(blocks)
        below = [line for text in self.extra_txt.splitlines() for line in _wrap(text)]
        return "\n".join([self.title, "=" * width, body, "=" * width, *below])

    def as_html(self) -> str:
        below = [f"<p>{in_html(text)}</p>" for text in self.extra_txt.splitlines()]
        tables = [table.as_html() for table in self.tables]
        return "\n".join([f"<p><strong>{in_html(self.title)}</strong></p>", *tables, *below])

    def as_latex(self) -> str:
        below = [in_latex(text) for text in self.extra_txt.splitlines()]
        tables = [table.as_latex_tabular() for table in self.tables]
        return "\n\n".join([rf"\textbf{{{in_latex(self.title)}}}", *tables, *below])

    def as_csv(self) -> str:
        below = _csv([[text] for text in self.extra_txt.splitlines()])
        return "\n".join([_csv([[self.title]]), *(table.as_csv() for table in self.tables), below])
