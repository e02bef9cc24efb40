"""Data frames that export users' text as text, and that keep their own methods when filtered."""

from __future__ import annotations

import inspect
import textwrap
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from .escapes import in_csv, in_html, in_latex, in_markdown
from .tables import WIDTH

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _escaped(frame: pd.DataFrame, escape: Callable[[str], str]) -> pd.DataFrame:
    """Return a plain copy, with every text among the cells, labels and their names escaped."""

    def change(value: object) -> object:
        return escape(value) if isinstance(value, str) else value

    plain = pd.DataFrame(frame).copy()
    for place, dtype in enumerate(plain.dtypes):
        if dtype.kind == "O":
            plain.isetitem(place, plain.iloc[:, place].map(change))
    plain = plain.rename(index=change, columns=change)
    for axis in (plain.index, plain.columns):
        axis.names = [change(name) for name in axis.names]
    return plain


def _columns_escaped(options: dict[str, Any], escape: Callable[[str], str]) -> dict[str, Any]:
    """Let the options that name columns find them under their escaped names."""
    if options.get("columns") is not None:
        options["columns"] = [escape(c) if isinstance(c, str) else c for c in options["columns"]]
    if isinstance(options.get("formatters"), dict):
        options["formatters"] = {escape(str(c)): f for c, f in options["formatters"].items()}
    return options


def text_of(title: str, frame: pd.DataFrame, paragraphs: Sequence[str] = ()) -> str:
    """Show a result as text: a title, a table, and what is said below it."""
    below = [textwrap.fill(text, WIDTH, break_on_hyphens=False) for text in paragraphs if text]
    return "\n".join([title, str(frame), *below])


def html_of(title: str, frame: pd.DataFrame, paragraphs: Sequence[str] = ()) -> str:
    """Show the same in a notebook."""
    table = TextFrame(frame).to_html(na_rep="", float_format="{:.6g}".format, max_rows=40, border=0)
    below = [f"<p>{in_html(text)}</p>" for text in paragraphs if text]
    return "\n".join([f"<p><strong>{in_html(title)}</strong></p>", str(table), *below])


class TextFrame(pd.DataFrame):
    """A frame whose exports never read a name as markup or as a spreadsheet's formula.

    ``_needs`` names the columns and levels of the index that a subclass's methods read. What is cut
    from it without them loses those methods.
    """

    _needs: ClassVar[frozenset[str]] = frozenset()

    @property
    def _constructor(self) -> Callable[..., pd.DataFrame]:
        def build(*arguments: Any, **options: Any) -> pd.DataFrame:
            plain = pd.DataFrame(*arguments, **options)
            whole = self._needs <= {*plain.columns, *plain.index.names}
            return type(self)(plain, copy=False) if whole else TextFrame(plain, copy=False)

        return build

    def to_csv(self, *arguments: Any, **options: Any) -> str | None:
        return _escaped(self, in_csv).to_csv(*arguments, **_columns_escaped(options, in_csv))

    def to_latex(self, *arguments: Any, **options: Any) -> str | None:
        if options.get("escape") is False:
            return pd.DataFrame(self).to_latex(*arguments, **options)
        options = _columns_escaped({"multirow": False, **options, "escape": False}, in_latex)
        return _escaped(self, in_latex).to_latex(*arguments, **options)

    def to_markdown(self, *arguments: Any, **options: Any) -> str | None:
        plain = _escaped(self, in_markdown)
        if plain.columns.nlevels > 1:
            plain.columns = [": ".join(filter(None, map(str, names))) for names in plain.columns]
        if plain.index.nlevels > 1 and options.get("index", True):
            plain, options["index"] = plain.reset_index(allow_duplicates=True), False
        # tabulate would read the text "0.50" as a number, and print 0.5.
        options.setdefault("disable_numparse", all(kind.kind == "O" for kind in plain.dtypes))
        return plain.to_markdown(*arguments, **options)

    def to_html(self, *arguments: Any, **options: Any) -> str | None:
        # Without these classes, a notebook reads text between dollar signs as mathematics.
        options.setdefault("classes", "tex2jax_ignore mathjax_ignore")
        return pd.DataFrame(self).to_html(*arguments, **options)

    def _repr_html_(self) -> str | None:
        table = pd.DataFrame(self)._repr_html_()
        return table and f'<div class="tex2jax_ignore mathjax_ignore">{table}</div>'

    def to_excel(self, excel_writer: Any, sheet_name: str = "Sheet1", **options: Any) -> None:
        with ExitStack() as stack:
            writer = excel_writer
            if not isinstance(writer, pd.ExcelWriter):
                names = {"engine", "storage_options", "engine_kwargs"} & options.keys()
                opening = {name: options.pop(name) for name in names}
                writer = stack.enter_context(pd.ExcelWriter(writer, **opening))
            if hasattr(writer.book, "strings_to_formulas"):
                writer.book.strings_to_formulas = writer.book.strings_to_urls = False
            pd.DataFrame(self).to_excel(writer, sheet_name=sheet_name, **options)
            if hasattr(sheet := writer.sheets[sheet_name], "iter_rows"):
                texts: set[str] = set()
                _escaped(self, lambda text: texts.add(text) or text)  # type: ignore[func-returns-value]
                for cell in (cell for row in sheet.iter_rows() for cell in row):
                    if cell.data_type in "fe" and cell.value in texts:
                        cell.data_type = "s"


class _Plots(pd.plotting.PlotAccessor):
    """A frame's own plot, or pandas' for a call that only pandas understands."""

    def __init__(self, frame: pd.DataFrame, own: Callable[..., Axes]) -> None:
        super().__init__(pd.DataFrame(frame))
        self._draw = partial(own, frame)
        self.__doc__ = own.__doc__

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        if not options.keys() & {"x", "y", "kind"}:
            return self._draw(*arguments, **options)
        return super().__call__(*arguments, **options)


class _OwnPlot:
    def __init__(self, method: Callable[..., Axes]) -> None:
        self.method = method

    def __get__(self, frame: pd.DataFrame | None, owner: type) -> Callable[..., Axes]:
        return self.method if frame is None else _Plots(frame, self.method)


class PlottedFrame(TextFrame):
    """A frame whose ``plot`` method stands in front of pandas' plots."""

    def __init_subclass__(cls) -> None:
        cls.plot = _OwnPlot(inspect.getattr_static(cls, "plot"))
