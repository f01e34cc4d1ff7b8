"""Prints figures."""

from collections.abc import Mapping

from benchmarks.accuracy.scoring import Figures


def print_table(title: str, rows: Mapping[str, Figures], digits: int = 2) -> None:
    """As Markdown, with the columns lined up."""
    lines = [[title, *next(iter(rows.values()))]]
    lines += [
        [name, *(_cell(figure, digits) for figure in figures.values())] for name, figures in rows.items()
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    print()
    for line in lines:
        print("|", " | ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)), "|")


def _cell(figure: float | None, digits: int) -> str:
    return "-" if figure is None else str(figure) if isinstance(figure, int) else f"{figure:.{digits}f}"
