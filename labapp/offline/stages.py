"""What each stage of a campaign comes to, whether labapp or another program recorded it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from drivers.rig import GRAVITY, Floats
from estimators.damage.findings import lost_shares
from labapp.control.status import cut_short, level_reached
from labapp.events import Ending
from labapp.offline.comparison import Comparison, compare
from labapp.offline.modes import Modes
from labapp.offline.traces import levels
from labapp.recording import Recording
from labapp.results.history import median
from labapp.results.loops import peak_drifts
from labapp.setups.setup import Setup


@dataclass(frozen=True, kw_only=True)
class StageResult:
    """One value a floor or a storey, in SI. NaN is what the data do not support.

    Attributes:
        level: The one that was reached, or for another program's file the input's peak.
        stiffness: The methods' median at the end.
        loss: The share that was lost since the baseline. Zero if none was found, and some is
            `ruled_out`.
        said: The verdict, and any warnings and notes.
    """

    path: Path
    setup: Setup
    source: str
    name: str
    level: str
    accelerations: Floats
    drifts: Floats
    modes: Modes
    stiffness: Floats
    loss: Floats
    ruled_out: Floats
    said: tuple[str, ...]

    @classmethod
    def of(cls, comparison: Comparison) -> "StageResult":
        """From a recording that was judged against the first stage."""
        recording, setup = comparison.recording, comparison.recording.setup
        peaks, accelerations = levels(recording).peak, np.full(setup.floors, np.nan)
        for floor, at in setup.columns("acceleration").items():
            accelerations[floor - 1] = peaks[at] * setup.channels[at].scale
        lost = np.array(lost_shares(comparison.damage, setup.floors))
        name = f"{setup.stage}. {setup.description}".strip(". ") if setup.stage else ""
        cut = f" ({recording.ended})" * (recording.ended not in ("", Ending.COMPLETED))
        warnings = (f"Warning: {text}" for text in comparison.warnings)
        return cls(
            path=recording.path,
            setup=setup,
            source=recording.source,
            name=(name or recording.path.stem) + cut,
            level=level_reached(recording) or _input_peak(setup, peaks),
            accelerations=accelerations,
            drifts=peak_drifts(recording),
            modes=comparison.modes,
            stiffness=median([e.stiffness for e in comparison.methods.values()], setup.floors),
            loss=np.where((lost > 0) | np.isfinite(comparison.smallest_loss), lost, np.nan),
            ruled_out=comparison.smallest_loss,
            said=(*filter(None, [cut_short(recording)]), *comparison.verdict, *warnings),
        )


def _notes(recording: Recording) -> list[str]:
    return [str(event) for event in recording.events if event.kind == "note"]


def _input_peak(setup: Setup, peaks: Floats) -> str:
    if (at := setup.shaker_column) is None:
        return ""
    unit, size = ("N", 1.0) if setup.channels[at].quantity == "force" else ("g", GRAVITY)
    return f"{peaks[at] * setup.channels[at].scale / size:.3g} {unit} peak"


def stage_results(
    recordings: Sequence[Recording],
    progress: Callable[[float], None] = lambda share: None,
    known: Mapping[Path, StageResult] | None = None,
) -> Iterator[StageResult]:
    """Each recording against the first that was completed, unless the setup names a baseline.

    Those that are `known` are not analysed again, but get their latest notes.
    """
    whole = [each for each in recordings if each.ended in ("", Ending.COMPLETED)]
    first, total, done = (whole or recordings)[:1], sum(e.length for e in recordings) or 1, 0
    baseline = first and (first[0].setup.tracking.baseline or str(first[0].path.absolute()))
    for recording in recordings:
        later = recording is not first[0] and not recording.earlier_than(first[0])
        judged = recording.tracked_with(baseline=baseline) if later else recording
        told = partial(lambda before, samples: progress((before + samples) / total), done)
        result = (known or {}).get(recording.path) or StageResult.of(compare(judged, progress=told))
        yield replace(result, said=tuple(dict.fromkeys([*result.said, *_notes(recording)])))
        done += recording.length
