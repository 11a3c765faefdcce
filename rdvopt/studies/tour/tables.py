"""A tour as tables of text, which the console and the page both show."""

from rdvopt.earth.epoch import DAY_S
from rdvopt.reports.text import Facts, Table, figure_text, minute_text
from rdvopt.results.wording import counted, span_text
from rdvopt.studies.tour.outcome import Chaser, Tour, TourLeg


def _leg_cells(leg: TourLeg | None) -> list[str]:
    if leg is None:
        return [""] * 5
    result, days = leg.result, figure_text((leg.arrive_s - leg.depart_s) / DAY_S, 2)
    if not result.converged:
        return [days, result.status.upper(), "", figure_text(result.miss_m), ""]
    burns, mass_kg = str(len(result.plan.burns)), result.case.chaser.mass_kg
    return [days, figure_text(leg.dv_mps), burns, figure_text(result.miss_m), figure_text(mass_kg, 1)]


def visits_table(tour: Tour, number: int, chaser: Chaser) -> Table:
    """A row for each visit, with the leg that leads to it."""
    legs = {leg.target: leg for leg in chaser.legs}
    headings = [
        "Object",
        "Name",
        "Arrival\nUTC",
        "Day",
        "Leg\nd",
        "Δv\nm/s",
        "Burns",
        "Miss\nm",
        "Mass before\nkg",
    ]
    width = len(headings) - (tour.rules.dry_kg is None)
    rows = [
        [
            *(
                visit.object,
                visit.name or "",
                minute_text(tour.epoch_at(visit.arrive_s, 0)),
            ),
            *(figure_text(visit.arrive_s / DAY_S, 2), *_leg_cells(legs.get(visit.object))),
        ][:width]
        for visit in chaser.visits
    ]
    return Table(f"Chaser {number}", headings[:width], rows, labels=3)


def chasers_table(tour: Tour) -> Table | None:
    if len(tour.chasers) < 2:
        return None
    headings = ["Chaser", "Visits", "First day", "Last day", "Δv\nm/s", "Propellant\nkg", "Start mass\nkg"]
    width = len(headings) - 2 * (tour.rules.dry_kg is None)
    rows = [
        [
            *(str(number), str(len(chaser.visits))),
            *(figure_text(t_s / DAY_S, 2) for t_s in (chaser.start_s, chaser.visits[-1].depart_s)),
            *map(figure_text, (chaser.dv_mps, chaser.propellant_kg, chaser.start_mass_kg)),
        ][:width]
        for number, chaser in enumerate(tour.chasers, 1)
    ]
    return Table("The chasers", headings[:width], rows, labels=1)


def outcome(tour: Tour) -> Facts:
    if not tour.chasers:
        return []
    days = (
        tour.chasers[0].start_s / DAY_S,
        max(chaser.visits[-1].depart_s for chaser in tour.chasers) / DAY_S,
    )
    visits = f"{tour.rules.visits} by {counted(len(tour.chasers), 'chaser')}"
    facts = [("Visits", f"{visits}, from day {days[0]:.1f} to {days[1]:.1f}")]
    if tour.total_dv_mps is not None:
        facts.append(("Total", f"{tour.total_dv_mps:.3f} m/s in {counted(len(tour.legs), 'leg')}"))
    if tour.mass_squared_kg2 is not None:
        propellant_kg = sum(chaser.propellant_kg or 0.0 for chaser in tour.chasers)
        start_kg = sum(chaser.start_mass_kg or 0.0 for chaser in tour.chasers)
        facts.append(("Propellant", f"{propellant_kg:.3f} kg of {start_kg:.3f} kg"))
        if tour.rules.minimize == "mass_squared":
            facts.append(("Mass squared", f"{tour.mass_squared_kg2:,.0f} kg²"))
    return facts


def rules_of(tour: Tour) -> Facts:
    rules, search = tour.rules, tour.search
    turns = (
        "side by side"
        if rules.between_s is None
        else f"one after another, {span_text(rules.between_s)} apart"
    )
    start = "from the chaser's orbit" if rules.parked else "each from its first object"
    facts = [
        ("Time", f"{span_text(rules.duration_s)} from {tour.epoch_at(0.0, 0)} UTC"),
        (
            "Visits",
            f"{rules.visits}, with stays of {span_text(rules.stay_s)} and legs of at most {span_text(rules.max_leg_s)}",
        ),
        (
            "Chasers",
            f"at most {rules.chasers}, {turns}, {start}"
            if rules.chasers > 1
            else f"one, {start.removeprefix('each ')}",
        ),
    ]
    if rules.dry_kg is not None:
        most = (
            ""
            if rules.max_propellant_kg is None
            else f", at most {rules.max_propellant_kg:g} kg of propellant"
        )
        facts.append(
            (
                "Masses",
                f"{rules.dry_kg:g} kg dry, Isp {rules.isp_s:g} s, {rules.drop_kg:g} kg left at each object{most}",
            )
        )
    facts.append(
        ("Minimized", "the total Δv" if rules.minimize == "dv" else "the sum of (start mass − dry mass)²")
    )
    if search:
        facts.append(
            (
                "Search",
                f"{counted(search['chains'], 'chain')} of {search['rounds']:,} rounds, seed {search['seed']}",
            )
        )
    return facts
