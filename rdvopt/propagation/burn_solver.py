"""The Picard solver for finite burns and for many impulses: one window runs through all the burns that it meets."""

import math
from collections import deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import TypeAlias

import numpy as np

from rdvopt.forces.model import ForceModel
from rdvopt.orbits.arrays import TURN_RAD, Array, keep_heap
from rdvopt.propagation.budget import Budget
from rdvopt.propagation.dense import PanelsOutput
from rdvopt.propagation.frame import Frame
from rdvopt.propagation.pieces import Piece
from rdvopt.propagation.reentry import FlightEndedError, frame_in_orbit
from rdvopt.propagation.resolution import Resolution, Resolver
from rdvopt.propagation.time_window import Span, solve_spans
from rdvopt.propagation.trajectory import Arc
from rdvopt.propagation.window import TooLongError

# A longer coast is quicker in windows of its own, which need fewer nodes but cost more to begin.
_LONG_COAST_S = 43_200.0
# So are the coasts between this many impulses or fewer, and a later flight can then take them over.
_FEW_IMPULSES = 8
# A longer window makes fewer calls to NumPy, but needs more sweeps and passes.
_MOST_REVS = 12.0
_MOST_PANELS = 96
_SHORTEST_WINDOW_S = 0.5
# Nodes are chosen on the orbit at a window's start, so its burns may change that orbit by no more than this.
# A window no longer than one ordinary panel has nodes to spare, and may take more.
_MOST_DV_MPS, _MOST_BRIEF_DV_MPS = 30.0, 1000.0
# Panels are this part of a coast's, since most pieces are short and each fills a panel at least. A narrower panel
# needs more than its share of the nodes: these many more keep the accuracy up to an eccentricity of 0.75.
_PANEL_PART = 0.25
_SPARE_NODES = 7
_SPARE_SMOOTH_NODES = 3

SolvedWindows: TypeAlias = dict[Hashable, list[PanelsOutput]]


def _narrowed(resolution: Resolution) -> Resolution:
    return Resolution(
        _PANEL_PART * resolution.width_rad,
        math.ceil(_PANEL_PART * resolution.nodes) + _SPARE_NODES,
        math.ceil(_PANEL_PART * resolution.smooth_nodes) + _SPARE_SMOOTH_NODES,
    )


def _inputs(span: Span) -> Hashable:
    piece = span.piece
    vectors = (burn and (burn.frame, burn.vector_mps.tobytes()) for burn in (piece.burn, span.impulse))
    return span.start_s, span.end_s, piece._replace(burn=None), *vectors


class BurnSolver:
    """Ask it for the arcs that it ``takes``, in order. What a window solves beyond one of them waits for the next.

    It takes over those of an earlier flight's ``windows`` that have the same inputs, and leaves its own in their place.
    """

    def __init__(
        self,
        model: ForceModel,
        pieces: Sequence[Piece],
        accuracy_m: float,
        flight_s: float,
        report: Callable[[float], None],
        windows: SolvedWindows,
    ) -> None:
        keep_heap()
        self._known, self._windows = dict(windows), windows
        windows.clear()
        self._model, self._pieces, self._report = model, pieces, report
        self._accuracy_m, self._flight_s = accuracy_m, flight_s
        burns = [piece.burn for piece in pieces if piece.burn]
        self._needed = len(burns) > _FEW_IMPULSES or any(burn.duration_s for burn in burns)
        self._resolve = Resolver(model)
        self._window_s = math.inf
        self._solved: deque[PanelsOutput] = deque()

    def takes(self, piece: Piece) -> bool:
        return self._needed and (piece.burn is not None or piece.end_s - piece.start_s < _LONG_COAST_S)

    def arc(self, index: int, state: Array) -> Arc:
        """The flight of a piece that has a length, from this state."""
        piece = self._pieces[index]
        times_s, states, outputs = [piece.start_s], [state], []
        while times_s[-1] < piece.end_s:
            if not self._solved:
                self._step(index, times_s[-1], states[-1])
            outputs.append(self._solved.popleft())
            times_s.append(float(outputs[-1].t))
            states.append(outputs[-1].final)
        return Arc(
            np.array(times_s),
            np.array(states).T,
            outputs,
            np.concatenate([times_s[:1], *(output.node_t_s for output in outputs)]),
            np.concatenate([[math.hypot(*state[:3])], *(output.node_r_m for output in outputs)]),
            thrusting=piece.burn is not None,
        )

    def _step(self, index: int, t_s: float, state: Array) -> None:
        """Solve one window from a time inside this piece."""
        frame = frame_in_orbit(self._model, t_s, state)
        self._window_s = min(1.5 * self._window_s, _MOST_REVS * TURN_RAD / frame.motion_rad_s)
        with np.errstate(all="ignore"):
            resolution = _narrowed(self._resolve(frame, self._budget(frame, t_s + self._window_s)))
            while self._window_s > _SHORTEST_WINDOW_S:
                spans = self._fill(index, frame, resolution)
                end_s = spans[-1].end_s
                key = state.tobytes(), self._accuracy_m, resolution, *map(_inputs, spans)
                try:
                    self._windows[key] = self._known.pop(key, []) or solve_spans(
                        self._model, frame, spans, resolution, self._budget(frame, end_s)
                    )
                except TooLongError:
                    self._window_s = 0.5 * (end_s - t_s)
                    continue
                self._solved += self._windows[key]
                self._report(end_s)
                return
        raise FlightEndedError(t_s, "the integration does not converge")

    def _budget(self, frame: Frame, end_s: float) -> Budget:
        return Budget(frame, end_s - frame.t_s, self._flight_s, self._accuracy_m)

    def _fill(self, index: int, frame: Frame, resolution: Resolution) -> list[Span]:
        """The panels of the next window."""
        ecc = abs(frame.ecc)
        perigee_rad_s = frame.motion_rad_s * math.sqrt((1.0 + ecc) / (1.0 - ecc) ** 3)
        longest_s = min(resolution.width_rad / perigee_rad_s, self._window_s)
        spans: list[Span] = []
        dv_mps = 0.0
        for span in self._spans(index, frame.t_s, longest_s):
            dv_mps += span.piece.thrust_mps2 / span.piece.mass_at(span.end_s) * (span.end_s - span.start_s)
            dv_mps += math.hypot(*span.impulse.vector_mps) if span.impulse else 0.0
            is_brief = span.piece is self._pieces[index] and span.end_s < frame.t_s + longest_s
            full = dv_mps > (_MOST_BRIEF_DV_MPS if is_brief else _MOST_DV_MPS)
            full = full or span.end_s > frame.t_s + self._window_s or len(spans) == _MOST_PANELS
            if spans and full:
                break
            spans.append(span)
        return spans

    def _spans(self, first: int, t_s: float, longest_s: float) -> Iterator[Span]:
        """Panels from this time on, up to a long coast, or to two impulses with no time between them."""
        impulse, jump_s = None, self._model.next_jump_s(t_s, 1.0)
        for index in range(first, len(self._pieces)):
            piece = self._pieces[index]
            if not self.takes(piece) or (piece.is_impulse and impulse):
                return
            if piece.is_impulse:
                impulse = piece.burn
            while t_s < piece.end_s:
                if t_s >= jump_s:
                    jump_s = self._model.next_jump_s(t_s, 1.0)
                stop_s = min(piece.end_s, jump_s)
                per_s = max(1.0 / longest_s, piece.thrust_mps2 / (piece.mass_at(t_s) * _MOST_DV_MPS))
                panels = math.ceil((stop_s - t_s) * per_s)
                end_s = stop_s if panels == 1 else t_s + (stop_s - t_s) / panels
                yield Span(t_s, end_s, piece, impulse)
                t_s, impulse = end_s, None
