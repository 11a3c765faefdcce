"""``rdvopt replan`` and ``rdvopt disperse``, which both start from a result and leave it as it is."""

import re
import sys
from pathlib import Path
from typing import Annotated

import typer

import rdvopt
from rdvopt.cli.mission import refuse_for_mission, replan_mission
from rdvopt.cli.options import Json, Set, parse_overrides
from rdvopt.cli.solving import show, solve_into
from rdvopt.cli.studies import Jobs, Scheduler
from rdvopt.cli.terminal import progress_display, say, say_notes

ResultPath = Annotated[
    Path, typer.Argument(metavar="RESULT", help="A result's or a mission's folder.", show_default=False)
]


def _out(default: str) -> typer.models.OptionInfo:
    return typer.Option("--out", metavar="DIR", help=f"Where to write.  [default: {default}]")


def _folder_of(result: Path) -> Path:
    """So named that a folder beside it can be named after it."""
    folder = (
        result
        if result.is_dir()
        else result.parent
        if result.name in ("result.json", "mission.json")
        else result.with_suffix("")
    )
    return folder.resolve() if folder.name in ("", "..") else folder


def _numbers(typed: str | None) -> list[int]:
    if typed is not None and not re.fullmatch(r"\s*[0-9]{1,9}(\s*[, ]\s*[0-9]{1,9})*\s*", typed):
        raise rdvopt.InputError(f"--missed is {typed!r}; give the burns' numbers, such as 2 or 2,3")
    return [int(number) for number in re.findall("[0-9]+", typed or "")]


def _from_folder(result: Path, epoch: str) -> Path:
    source, stamp = _folder_of(result), re.sub(r"[-:]", "", epoch)
    out = source.with_name(f"{re.sub(r'-from-[0-9T]{15}$', '', source.name)}-from-{stamp}")
    return out.with_name(f"{out.name}-again") if out == source else out


def replan(
    result: ResultPath,
    at: Annotated[
        str,
        typer.Option(metavar="TIME", help='An epoch, or an offset from the result\'s epoch, such as "3 h".'),
    ],
    missed: Annotated[
        str | None, typer.Option(metavar="N[,N...]", help="The numbers of the burns that did not fire.")
    ] = None,
    bias: Annotated[
        str,
        typer.Option(
            metavar="PERCENT", help='How much more the thruster gives than planned, such as "-3 %".'
        ),
    ] = "0 %",
    out: Annotated[Path | None, _out("RESULT-from-TIME")] = None,
    as_json: Json = False,
    settings: Set = None,
) -> None:
    """Plan the rest of a flight from a new state, starting from the old burns.

    Each craft is where the plan has it, unless --set chaser.orbit=... or --set target.orbit=... gives a new
    orbit. That holds at TIME, if it has no epoch of its own.
    """
    from rdvopt.api.in_flight import plan_rest, rest_of, sound_result
    from rdvopt.studies.mission.reader import is_mission

    overrides, numbers = parse_overrides(settings), _numbers(missed)
    if is_mission(result):
        from rdvopt.studies.mission.replan import RestOfMission

        with progress_display("Flying the phases"):
            ahead = RestOfMission(result, at, overrides, missed=numbers, bias=bias)
        replan_mission(ahead, _folder_of(result), out or _from_folder(result, ahead.epoch.iso(0)), as_json)
        return
    rest = rest_of(sound_result(result, "replan"), at, overrides, missed=numbers, bias=bias)
    out = out or _from_folder(result, rest.case.problem.epoch.iso(0))
    new = solve_into(out, "replan", lambda _, progress: plan_rest(rest, progress), rest.case, rest.also_read)
    show(new, out, as_json)


def disperse(
    result: ResultPath,
    samples: Annotated[int, typer.Option(metavar="N", help="How many quick samples.")] = 1000,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same figures.")] = 0,
    flown: Annotated[
        int, typer.Option(metavar="N", help="Also fly N samples through the propagator and `replan`.")
    ] = 0,
    advice: Annotated[
        bool, typer.Option(help="Where flights fail or breach, try remedies until one works.")
    ] = True,
    oem: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the plan with its covariance as a CCSDS OEM.")
    ] = None,
    ocm: Annotated[Path | None, typer.Option(metavar="FILE", help="The same as a CCSDS OCM.")] = None,
    oem_step: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="The most time between their states, as in `report`."),
    ] = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    out: Annotated[Path | None, _out("RESULT-dispersion")] = None,
    as_json: Json = False,
    settings: Set = None,
) -> None:
    """Monte Carlo of a plan's flight, with the case's errors and corrections on the way.

    Gives the Δv to load, the miss, and how often the keep-out sphere is breached. Writes dispersion.json,
    samples.csv and dispersion.html.
    """
    from rdvopt.files.plain.output import check_messages
    from rdvopt.results.document import json_text
    from rdvopt.results.segments import checked_step_s
    from rdvopt.studies.dispersion.folder import DISPERSION_FOLDER, PAGE_FILE
    from rdvopt.studies.mission.reader import is_mission

    if is_mission(result):
        refuse_for_mission(result, {"--oem": oem, "--ocm": ocm, "--oem-step": oem_step})
    source = _folder_of(result)
    out = out or source.with_name(f"{source.name}-dispersion")
    DISPERSION_FOLDER.check(out, [result])
    asked = [(path, kind) for path, kind in ((oem, "OEM"), (ocm, "OCM")) if path]
    check_messages(
        [path for path, _ in asked], [result], [out, *(out / name for name in DISPERSION_FOLDER.files)]
    )
    if oem_step is not None:
        checked_step_s(rdvopt.load_result(result).case.problem, oem_step, has_covariance=True)
    with progress_display() as progress:
        options = {"samples": samples, "seed": seed, "flown": flown, "jobs": jobs}
        dispersion = rdvopt.disperse(
            result,
            parse_overrides(settings),
            scheduler=scheduler,
            advice=advice,
            progress=progress,
            **options,
        )
        progress("Drawing", 1.0)
        dispersion.save(out, {path: dispersion.message(kind, oem_step) for path, kind in asked})
    if as_json:
        say_notes(dispersion.warnings)
        sys.stdout.write(json_text(dispersion.to_dict()))
        sys.stdout.flush()
    else:
        _print(dispersion)
    say_notes(dispersion.notes)
    say(f"Wrote {', '.join(map(str, [*dict(asked), out]))}; its page is {out / PAGE_FILE}")


def _print(dispersion: "rdvopt.Dispersion | rdvopt.MissionDispersion") -> None:
    from rdvopt.reports import printing
    from rdvopt.reports.text import printable
    from rdvopt.studies.dispersion import tables
    from rdvopt.studies.mission.dispersion import MissionDispersion

    screen = printing.plain_console()
    for alarm in dispersion.alarms:
        screen.print(f"{printable(alarm)}\n", style="bold red")
    if isinstance(dispersion, MissionDispersion):
        name, setting, table = dispersion.mission.name, [], dispersion.table()
        figures = [*dispersion.headline(), *dispersion.risks()]
    else:
        name, setting, table = (
            dispersion.result.case.name,
            tables.setting(dispersion),
            tables.spread_table(dispersion),
        )
        figures = [*tables.headline(dispersion), *tables.risks(dispersion)]
    screen.print(f"{printable(name)}: disperse\n", style="bold")
    if setting:
        printing.print_facts(screen, setting)
    printing.print_table(screen, table)
    printing.print_facts(screen, figures)
    for warning in dispersion.warnings[len(dispersion.alarms) :]:
        screen.print(printable(warning), style="bold yellow")
    sys.stdout.flush()
