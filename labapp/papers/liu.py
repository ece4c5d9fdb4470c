"""Liu, Su and Lei (2017) and their conference paper: ten storeys under unknown ground motion."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from drivers.physics import Motion
from drivers.rig import Floats
from estimators import PaperSettings, Sensors, Structure
from estimators.damage.probability import Densities, Uncertain, propagate
from estimators.methods.building import build_model
from estimators.methods.improved.liu.pkf import Parametric
from estimators.methods.improved.shared.kinematics import MotionSource
from estimators.methods.published.equation import Equation
from estimators.methods.published.liu import pkf as printed
from estimators.methods.published.pipeline import values_of
from estimators.methods.published.recursion import Sample
from estimators.methods.registry import prepare
from labapp.control.excitation import Drive
from labapp.control.simulator import simulated_body
from labapp.offline.assessment import Assessment
from labapp.papers.common import Options, run_bare, run_printed
from labapp.reports.figures import assessment_figure
from labapp.reports.page import Block
from labapp.setups.setup import Setup
from labapp.table import Table

MASSES = np.array([67.955, 65.485, 63.079, 62.591, 61.918, 60.485, 59.922, 58.418, 57.484, 56.837])
STIFFNESS = 100.0 * np.array([2713, 2685, 2657, 2648, 2639, 2629, 2604, 2589, 2576, 2558])
RATIOS = (0.01, 0.0214)
NOISE = 0.05
FIRST_GUESS = 0.7
PATTERNS = {"A": {3: 0.10}, "B": {4: 0.10, 7: 0.15}}
PUBLISHED = {
    "A": (
        (-0.04, 0.039, -0.036, 0.040, 0.046, -0.033, -0.036, -0.038, 0.073, -0.107),
        (5.14, 5.13, 97.09, 5.14, 5.09, 5.15, 5.16, 5.01, 5.12, 5.18),
    ),
    "B": (
        (0.032, -0.031, 0.030, -0.034, 0.021, 0.027, -0.029, -0.027, -0.058, -0.083),
        (5.12, 5.11, 5.13, 97.07, 5.07, 5.13, 99.00, 4.98, 5.08, 5.10),
    ),
    "damping": (
        (-0.013, -0.017, 0.002, -0.034, -0.016, -0.030, -0.010, -0.041, 0.008, 0.015),
        (4.78, 4.24, 100.00, 3.94, 3.98, 6.67, 7.15, 8.76, 6.67, 2.11),
    ),
}
"""Tables 1 to 3, in per cent: the damaged frame's error, and the probability of damage."""
STOREYS = [f"Storey {storey}" for storey in range(1, 11)]


class RelativeToTheGround(Equation):
    """The paper's accelerations are relative, so the ground's is an unknown input on each floor."""

    def __init__(self, structure: Structure, sensors: Sensors) -> None:
        super().__init__(structure, sensors, unknown_input=False)
        self.eta_star, self.eta, self.ground = self.eta, self.eta_star, self.eta_star


@dataclass(frozen=True)
class Example:
    """One state of the frame. Example 2 is `tied`: heavier, softer, and with known damping."""

    losses: tuple[tuple[int, float], ...] = ()
    tied: bool = False
    noise_on_motion: float = 0.0
    seed: int = 1
    published: bool = False

    @cached_property
    def setup(self) -> Setup:
        """The frame as it truly is."""
        scale, kept = (
            10 if self.tied else 1,
            [1 - dict(self.losses).get(s, 0) for s in range(1, 11)],
        )
        frame = {"masses": list(MASSES * scale), "stiffness": list(STIFFNESS * kept / scale)}
        ground = {"kind": "kanai-tajimi", "frequency": 15 / (2 * np.pi), "band": [0.02, 100]}
        return Setup.model_validate(
            {
                "rate": 1000,
                "duration": 15,
                "structure": frame | {"damping_ratios": RATIOS},
                "excitation": {"at": "base", "seed": self.seed, **ground},
            }
        )

    @cached_property
    def measured(self) -> tuple[Floats, Floats, Floats]:
        """The ground's motion, the columns [ẍ, 0, x, ẋ] relative to it, and their noise."""
        drive = Drive(self.setup)
        rows = Motion(simulated_body(self.setup), 1000).advance(drive.take(drive.end))
        signal = np.hstack([rows[:, 1:11] - rows[:, :1], 0 * rows[:, :1], rows[:, 11:]])
        sd = signal.std(axis=0) * np.repeat([NOISE, self.noise_on_motion], [11, 20])
        signal += sd * np.random.default_rng([self.seed, 1]).standard_normal(signal.shape)
        return rows[:, 0], signal, sd[:11] ** 2

    def identify(
        self, mass: float = 1.0, ratios: Sequence[float] = (1.0, 1.0)
    ) -> tuple[Floats, Floats, Floats]:
        """The final stiffness, its variance, and the input, with these factors on what is told."""
        frame = Structure(
            mass * np.array(self.setup.structure.masses),
            np.full(10, FIRST_GUESS * max(self.setup.structure.stiffness)),
            damping_ratios=(RATIOS[0] * ratios[0], RATIOS[1] * ratios[1]) if self.tied else None,
        )
        sensors, (_, signal, noise) = self.setup.sensors(), self.measured
        if not self.published:
            model = build_model(frame, sensors, unknown_input=False, given_damping=self.tied)
            model = model._replace(ground=0.0, unknown_input=True)  # the accelerations are relative
            trace = run_bare(Parametric(model, MotionSource()), signal, noise)
            return trace.theta[-1, :10].copy(), trace.variance[-1, :10].copy(), trace.input
        settings = PaperSettings(r_force=list(frame.masses**2 * noise[:10]))
        values = values_of(prepare("pkf-ui-paper", frame, sensors, settings).used, 10)
        recursion = printed.Parametric(RelativeToTheGround(frame, sensors), values)
        samples = (Sample(row[:10], row[:0], row[11:]) for row in signal)
        if len(results := list(run_printed(recursion, samples))) < len(signal):  # it diverged
            return np.full(10, np.nan), np.full(10, np.nan), np.full(len(signal), np.nan)
        ground = np.array([result.f_star[0] for result in results])
        return results[-1].theta[10:], results[-1].variance[10:], ground

    def errors(self) -> Floats:
        """Of each storey's final stiffness, in per cent."""
        return 100 * (_final(self, 1.0, 1.0, 1.0)[0] / self.setup.structure.stiffness - 1)

    def densities(self, scatter: float) -> Densities:
        """Under a normal density of the material, or lognormal damping ratios."""
        if self.tied:
            return propagate(
                lambda by: _final(self, 1.0, *by)[:2], [Uncertain(scatter, "lognormal")] * 2
            )
        return propagate(lambda by: _final(self, by[0], 1.0, 1.0)[:2], [Uncertain(scatter)])


@cache
def _final(example: Example, mass: float, *ratios: float) -> tuple[Floats, Floats, float]:
    """The stiffness, its deviation, and the recovered input's error from 1 s on, in per cent."""
    stiffness, variance, recovered = example.identify(mass, ratios)
    ground, recovered = example.measured[0][1000:], recovered[1000:]
    return stiffness, variance**0.5, float(100 * np.std(recovered - ground) / ground.std())


def assessed(sound: Example, damaged: Example, scatter: float) -> Assessment:
    """Two states compared, at the paper's confidence of 95 %."""
    densities = sound.densities(scatter), damaged.densities(scatter)
    return Assessment(STOREYS, *densities, 0.95, np.full(10, np.nan))


def examples(options: Options) -> Iterator[Block]:
    """The journal paper's Tables 1 to 3, and Figures 3 to 7."""
    yield (
        "The journal puts 5 % noise on acceleration, velocity and displacement, and so does “all "
        "noisy”. The conference paper has the same results with noise on acceleration alone, and "
        "so do the other columns. Assumed: a first guess of 70 %, the sensors' true variance for "
        "R, example 2's damping ratios in example 1 too, and new ground motion and noise for each "
        "state. Both forms of PKF-UI get the motion relative to the ground. The journal states a "
        "scatter of the density of 7 % and the conference paper 1 %; we show 3 % too. The tables "
        "are of the first seed, and their probabilities (PDE) are those of the published form."
    )
    for index, name in enumerate(PUBLISHED):
        tied, losses = name == "damping", tuple(PATTERNS.get(name, PATTERNS["A"]).items())
        scatters = (0.2,) if tied else (0.03, 0.07, 0.01)
        states, found = [], []
        for seed in options.each_seed(f"Example {2 if tied else f'1, pattern {name}'}"):
            sound = Example(tied=tied, seed=10 * seed, published=True)
            states.append(replace(sound, losses=losses, seed=10 * seed + 1 + index))
            found.append({scatter: assessed(sound, states[-1], scatter) for scatter in scatters})
        yield _table(name, states[0], found[0])
        yield assessment_figure(found[0][scatters[0]])
        yield from _conclusions(name, states, found)


def _table(name: str, damaged: Example, found: dict[float, Assessment]) -> Table:
    errors, chances = PUBLISHED[name]
    return Table.of_columns(
        ("Example 2, uncertain damping" if damaged.tied else f"Example 1, pattern {name}")
        + ": stiffness error, damage extent and probability of damage (PDE), in %",
        ("Storey", "", [part.split()[1] for part in STOREYS]),
        ("Error,\npaper", "+.3f", errors),
        ("Error, as\npublished", "+.3f", damaged.errors()),
        ("Error,\nimproved", "+.3f", replace(damaged, published=False).errors()),
        ("Error,\nall noisy", "+.1f", replace(damaged, noise_on_motion=NOISE).errors()),
        ("Extent", "+.2f", 100 * next(iter(found.values())).extent),
        ("PDE,\npaper", ".2f", chances),
        *((f"PDE at\n{100 * s:g} %", ".2f", 100 * found[s].probability) for s in found),
    )


def _conclusions(
    name: str, states: list[Example], found: list[dict[float, Assessment]]
) -> Iterator[str]:
    errors, chances = map(np.array, PUBLISHED[name])
    worst = max(np.abs(state.errors()).max() for state in states)
    recovered = max(_final(state, 1.0, 1.0, 1.0)[2] for state in states)
    yield (
        f"Over {len(states)} seeds, the published form's worst storey is {worst:.3f} % off (the "
        f"paper's: {np.abs(errors).max():.3f} %), and it recovers the ground's acceleration to "
        f"{recovered:.1f} % RMS, from 1 s on."
    )
    ours = {s: 100 * np.array([each[s].probability for each in found]) for s in found[0]}
    apart = {scatter: np.abs(each - chances).max() for scatter, each in ours.items()}
    nearest = min(apart, key=apart.__getitem__)
    sound = np.delete(ours[nearest], [storey - 1 for storey, _ in states[0].losses], axis=1)
    closest = f"The scatter that comes closest to the paper's PDEs is {100 * nearest:g} %. "
    yield (
        f"{closest if len(ours) > 1 else ''}The PDEs differ from the paper's by up to "
        f"{apart[nearest]:.1f} points. A sound storey's is from {sound.min():.1f} to "
        f"{sound.max():.1f} %."
    )
