"""A mission as tables of text, which the console and the page both show."""

from rdvopt.reports import facts
from rdvopt.reports.text import Facts, Table, figure_text, minute_text
from rdvopt.results.wording import counted, distance_text, hold_point_text, span_text
from rdvopt.studies.mission.outcome import MissionPlan
from rdvopt.studies.mission.phase import Phase

_SHARED_FACTS = ("Gravity", "Third bodies", "Drag", "Solar pressure", "Chaser")
# More burns than this are left to the CSV file.
_MOST_BURNS = 60


def used_columns(table: Table) -> Table:
    used = [at for at in range(len(table.headings)) if any(row[at] for row in table.rows)]
    rows = [[row[at] for at in used] for row in table.rows]
    return Table(
        table.title, [table.headings[at] for at in used], rows, sum(at < table.labels for at in used)
    )


def budget_table(mission: MissionPlan) -> Table:
    has_margins = any(phase.margin for phase in mission.phases) or bool(mission.margins[1])
    rows = []
    for phase, margined in zip(mission.phases, mission.phase_budgets, strict=True):
        is_planned, result = phase.kind == "plan" and phase.has_burns, phase.result
        costs = phase.dv_mps, phase.propellant_kg, *(margined if has_margins else (None, None))
        rows.append(
            [
                phase.name,
                minute_text(mission.epoch_at(phase.start_s, 0)),
                span_text(phase.end_s - phase.start_s, 4) if result and phase.has_burns else "",
                str(len(result.plan.burns))
                if result and is_planned
                else ""
                if phase.has_burns
                else "NO PLAN",
                *(figure_text(cost if is_planned else None) for cost in costs),
                figure_text(phase.mass_after_kg),
            ]
        )
    rows += [[name, "", "", "not reached", *[""] * 5] for name in mission.unplanned]
    if budget := mission.budget:
        if budget.residuals_kg:
            rows.append(["Residuals", *[""] * 6, figure_text(budget.residuals_kg), ""])
        totals = mission.total_dv_mps, mission.propellant_kg, *(budget[:2] if has_margins else (None, None))
        burns = sum(len(phase.result.plan.burns) for phase in mission.phases if phase.result)
        rows.append(
            ["Total", "", span_text(mission.duration_s, 4), str(burns), *map(figure_text, totals), ""]
        )
    headings = ["Phase", "Start\nUTC", "Length", "Burns", "Δv\nm/s", "Propellant\nkg"]
    headings += ["With margin\nm/s", "With margin\nkg", "Mass after\nkg"]
    return used_columns(Table("Budget", headings, rows, labels=2))


def outcome(mission: MissionPlan) -> Facts:
    if (budget := mission.budget) is None:
        return []
    found = [("Total", f"{mission.total_dv_mps:.3f} m/s in {span_text(mission.duration_s, 4)}")]
    if budget.dv_mps != mission.total_dv_mps or budget.residuals_kg:
        found.append(("With margins", f"{budget.dv_mps:.3f} m/s"))
    if budget.propellant_kg is not None:
        found.append(
            ("Propellant", f"{budget.propellant_kg:.3f} kg, for {mission.propellant_kg:.3f} planned")
        )
    if mission.is_sized:
        found.append(("Wet mass", f"{mission.start_mass_kg:.3f} kg, for {mission.dry_mass_kg:g} dry"))
    elif budget.tank_kg is not None and budget.propellant_kg is not None:
        over_kg = budget.tank_kg - budget.propellant_kg
        holds = f"holds it, with {over_kg:z.3f} kg over" if budget.fits else f"is {-over_kg:.3f} kg SHORT"
        found.append(("Tank", f"{budget.tank_kg:.6g} kg: {holds}"))
    return found


def _aim_text(phase: Phase) -> str:
    if phase.load:
        return f"{phase.kind.capitalize()} of {abs(phase.load.mass_kg):g} kg and {abs(phase.load.drag_area_m2):g} m²"
    if phase.result is None or phase.kind == "coast":
        return "A coast" if phase.kind == "coast" else "No plan"
    case = phase.result.case
    if goal := case.document.get("goal"):
        words = (
            f"{word} {' to '.join(map(str, each)) if isinstance(each, list) else each}"
            for word, each in goal.items()
        )
        return f"To {', '.join(words)}"
    return f"Ends {hold_point_text(case.problem.hold_point) or 'at the centre of the target'}"


def phase_facts(mission: MissionPlan) -> Facts:
    """What each was asked. The engine, the target and the tolerance are told where they change."""
    found, told = [], dict[str, str]()
    for phase in mission.phases:
        own = dict(facts.assumptions(phase.result)) if phase.result and phase.kind == "plan" else {}
        news = {key: text for key, text in own.items() if key not in _SHARED_FACTS and told.get(key) != text}
        news |= {"Limits": own["Limits"]} if "Limits" in own else {}
        told |= own
        parts = [_aim_text(phase), *(f"{key}: {text}" for key, text in news.items())]
        if phase.watch and phase.watch.document["limits"].get("keep_out"):
            parts.append("Checked against the keep-out zone, but not planned round it")
        found.append((phase.name, ". ".join(parts) + "."))
    return found


def gates_table(mission: MissionPlan) -> Table | None:
    """How near each phase comes to its target."""
    rows = [
        [
            phase.name,
            minute_text(mission.epoch_at(phase.end_s, 0)),
            *(
                "" if distance_m is None else distance_text(distance_m)
                for distance_m in (
                    phase.result.miss_m if phase.kind == "plan" else None,
                    phase.closest_approach_m,
                    min(phase.result.plan.if_missed_m, default=None),
                    phase.result.plan.min_altitude_m,
                )
            ),
        ]
        for phase in mission.flights
        if phase.result
    ]
    headings = ["Phase", "End\nUTC", "Miss", "Closest approach", "If a burn is missed", "Lowest altitude"]
    return used_columns(Table("As flown", headings, rows, labels=2)) if rows else None


def burns_table(mission: MissionPlan) -> Table | None:
    rows = [
        [
            phase.name,
            mission.epoch_at(phase.start_s + burn.start_s, 0).replace("T", " "),
            figure_text(burn.duration_s or None, 1),
            *(f"{part:z.3f}" for part in (*burn.dv_rtn_mps, burn.dv_mps)),
        ]
        for phase in mission.flights
        for burn in (phase.result.plan.burns if phase.result else ())
    ]
    if not 0 < len(rows) <= _MOST_BURNS:
        return None
    headings = ["Burn", "Phase", "Ignition\nUTC", "Length\ns", "R\nm/s", "T\nm/s", "N\nm/s", "Δv\nm/s"]
    return used_columns(Table("Burns", headings, [[str(n), *row] for n, row in enumerate(rows, 1)], labels=3))


def assumptions(mission: MissionPlan) -> Facts:
    results = [phase.result for phase in mission.phases if phase.result]
    shared = [
        pair for result in results[:1] for pair in facts.assumptions(result) if pair[0] in _SHARED_FACTS
    ]
    own = [
        phase.name for phase in mission.phases if phase.kind == "plan" and phase.margin != mission.margins[0]
    ]
    but = f", but for {counted(len(own), 'phase')} with a margin of its own" if own else ""
    of_dv, of_propellant = (f"{100.0 * part:.6g} %" for part in mission.margins)
    margins = f"{of_dv} on each phase's Δv{but}; then {of_propellant} on the propellant"
    span = f"{mission.epoch_at(0.0, 0)} to {mission.epoch_at(mission.duration_s, 0)} UTC"
    liftoff = [("Lift-off", f"{mission.liftoff} UTC; the flight starts at the insertion")] * bool(
        mission.liftoff
    )
    return [*liftoff, ("Flight", span), *shared, ("Margins", margins)]
