"""Tables in Markdown, printed and written between a pair of markers in RESULTS.md."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from benchmarks.yardstick import hardware

ROOT = Path(__file__).parents[1]
RESULTS = ROOT / "benchmarks" / "RESULTS.md"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (header, ["---"] * len(header), *rows))


def metres(distance_m: float) -> str:
    """To two figures, and no finer than a millimetre."""
    if distance_m >= 995.0:
        return f"{distance_m / 1e3:,.{1 if distance_m < 9950.0 else 0}f} km"
    return f"{distance_m:.{sum(distance_m < limit for limit in (9.95, 0.995, 0.0995))}f} m"


def publish(text: str, marker: str, command: str, write: bool) -> None:
    """Print the text. If ``write``, it replaces what lies between the markers, with its provenance."""
    print(f"\n{text}\n", flush=True)
    if write:
        start, end = f"<!-- {marker} -->", f"<!-- /{marker} -->"
        before, rest = RESULTS.read_text(encoding="utf-8").split(start)
        source = f"\nFrom `{command}` on {hardware()}.\n" if command else ""
        RESULTS.write_text(f"{before}{start}\n{text}\n{source}{end}{rest.split(end)[1]}", encoding="utf-8")
