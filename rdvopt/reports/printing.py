"""Tables and facts on standard output. It knows no result, so a matrix prints without importing the propagator."""

from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table as RichTable

from rdvopt.reports.text import Facts, Table, printable


def plain_console() -> Console:
    """One that reads no markup, and is so wide that it never shortens a number to fit."""
    return Console(markup=False, emoji=False, highlight=False, width=10_000)


def print_table(console: Console, table: Table) -> None:
    drawn = RichTable(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 0), pad_edge=False)
    has_units = any("\n" in heading for heading in table.headings)
    for column, heading in enumerate(table.headings):
        lines = f"{heading}\n " if has_units and "\n" not in heading else heading
        drawn.add_column(printable(lines, keep="\n"), justify="left" if column < table.labels else "right")
    for row in table.rows:
        drawn.add_row(*map(printable, row))
    console.print(printable(table.title), style="bold")
    console.print(drawn)
    console.print()


def print_summary(
    title: str,
    tables: Iterable[Table | None],
    facts: Facts,
    cautions: Iterable[str],
    verdict: str,
    converged: bool,
) -> None:
    """Of a tour or a mission."""
    console = plain_console()
    console.print(f"{printable(title)}\n", style="bold")
    for table in filter(None, tables):
        print_table(console, table)
    print_facts(console, facts)
    for caution in cautions:
        console.print(f"CAUTION: {printable(caution)}", style="bold yellow")
    console.print(printable(verdict), style="bold green" if converged else "bold red")


def print_facts(console: Console, pairs: Facts) -> None:
    for label, text in pairs:
        console.print(f"{label:16} {printable(text)}")
    console.print()
