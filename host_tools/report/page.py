"""One self-contained HTML page from headings, text, tables and Plotly figures."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import plotly.graph_objects as go
from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

from host_tools.files import replacing

_HERE = Path(__file__).parent
# The page may load nothing, whatever it holds.
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Text:
    text: str


@dataclass(frozen=True)
class Note:
    """Text that the reader should not miss."""

    text: str


@dataclass(frozen=True)
class Table:
    """Rows of values. Without a header, each row is a label and its value."""

    rows: Sequence[Sequence[object]]
    header: Sequence[str] = ()


Part: TypeAlias = Heading | Text | Note | Table | str | pd.DataFrame | go.Figure


def write_page(path: Path, title: str, parts: Iterable[Part]) -> None:
    """Write the parts in order. A plain string is a paragraph, and a DataFrame is a table.

    All text is escaped, except inside figures: pass a user's text through `html.escape` to put it there.
    Figures with the same `layout.meta["zoom_group"]` zoom their x axes together.
    """
    parts = list(parts)
    body = "\n".join(map(_html, parts))
    scripts = (
        [get_plotlyjs(), _asset("page.js")] if any(isinstance(part, go.Figure) for part in parts) else []
    )
    page = (
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f"<title>{escape(title)}</title>\n<style>\n{_asset('page.css')}</style>\n</head>\n"
        f"<body>\n<main>\n<h1>{escape(title)}</h1>\n{body}\n</main>\n"
        + "".join(f"<script>{script}</script>\n" for script in scripts)
        + "</body>\n</html>\n"
    )
    with replacing(Path(path)) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace")


def _asset(name: str) -> str:
    return (_HERE / name).read_text(encoding="utf-8")


def _html(part: Part) -> str:
    match part:
        case Heading():
            return f"<h2>{escape(part.text)}</h2>"
        case Note():
            return f'<p class="note">{escape(part.text)}</p>'
        case Text():
            return _html(part.text)
        case str():
            return f"<p>{escape(part)}</p>"
        case Table():
            return _table(part)
        case pd.DataFrame():
            return _table(Table(list(part.itertuples(index=False)), list(part.columns)))
        case _:
            return _figure(part)


def _table(table: Table) -> str:
    def row(tag: str, values: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(value))}</{tag}>" for value in values) + "</tr>\n"

    rows = "".join(row("td", values) for values in table.rows)
    if table.header:
        return f'<div class="scroll"><table>\n{row("th", table.header)}{rows}</table></div>'
    return f'<table class="facts">\n{rows}</table>'


def _figure(figure: go.Figure) -> str:
    content = figure.to_dict()
    content["layout"].setdefault("height", 380)
    data = to_json_plotly(content).replace("<", "\\u003c")
    return (
        f'<div class="figure" style="height:{int(content["layout"]["height"])}px"></div>'
        f'<script type="application/json">{data}</script>'
    )
