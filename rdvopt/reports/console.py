"""A result on standard output. The verdict comes last, where the eye rests when the command ends."""

from collections.abc import Iterable

from rdvopt.reports import facts, tables
from rdvopt.reports.burn_list import burns_table
from rdvopt.reports.printing import plain_console, print_facts, print_table
from rdvopt.reports.text import Facts, Table, printable
from rdvopt.results.reflight import Reflight
from rdvopt.results.result import Result

_DRAG_REMINDER = "The miss is numerical, not a forecast: `rdvopt report` says how far drag can move it."
_VERDICT_STYLES = {"converged": "bold green", "arrives": "bold green", "estimate": "bold yellow"}


def _print(result: Result, shown: Iterable[Table | None], assumptions: Facts, drag: str | None) -> None:
    console = plain_console()
    console.print(f"{printable(result.case.name)}: {result.command}\n", style="bold")
    if assumptions:
        print_facts(console, assumptions)
    for table in filter(None, shown):
        print_table(console, table)
    print_facts(
        console, [*facts.outcome(result), *facts.details(result), *([("Drag", drag)] if drag else [])]
    )
    for caution in facts.cautions(result):
        console.print(f"CAUTION: {printable(caution)}", style="bold yellow")
    console.print(printable(result.verdict), style=_VERDICT_STYLES.get(result.status, "bold red"))


def _in_order(result: Result, how: list[Table | None]) -> list[Table | None]:
    """The burns come before the tables of how they were found, unless those are the command's point."""
    burns = burns_table(result)
    return [*how, burns] if result.command in ("estimate", "iterate", "refine-lambert") else [burns, *how]


def print_result(result: Result) -> None:
    """What a planning command shows."""
    how = tables.parameters_table(result) if result.command == "estimate" else tables.deviations_table(result)
    has_drag = result.case.problem.forces.weather is not None and result.status == "converged"
    _print(result, _in_order(result, [how]), [], _DRAG_REMINDER if has_drag else None)


def print_report(reflight: Reflight) -> None:
    """Every table."""
    result = reflight.result
    how = [tables.parameters_table(result), tables.deviations_table(result), tables.history_table(result)]
    orbits = tables.elements_table(reflight.initial), tables.orbits_table(reflight.history)
    shown = [*orbits, *_in_order(result, how)]
    _print(result, shown, facts.assumptions(result), reflight.drag)
