"""The fewest causes that explain how some samples differ from what was known of the frame.

Near a fit, the likelihood is a parabola in the unknowns. So every set of causes can be scored
without touching the samples again. The best set is fitted, and the choice is made again there.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from estimators.arrays import Floats
from estimators.damage import thresholds
from estimators.damage.causes import Cause, causes, sized, variance
from estimators.fitting.belief import EXACT_BELOW_MISFIT, ROUGH_MISFIT, Belief
from estimators.fitting.solver import FAR, Fit, Normal, solve
from estimators.fitting.stretch import Stretch
from estimators.model.changes import LEAST_LOSS, Change

ROUNDS = 3
OPEN_IN_A_FIT = 0.1
"""A fit may move what a belief leaves open by this share of its deviation only. That is a straight
line through a curved valley, and the far end would take up a change. The parabola has all of it."""
HELPS = 0.4
"""Causes that leave only this share of the misfit are named, even if that is still much."""
SAME_LOG_AMPLITUDE, OTHER_LOG_AMPLITUDE, ALIKE_LOG_AMPLITUDE = 0.3, 0.55, 0.8
WEAK_LOG_AMPLITUDE, STRONG_LOG_AMPLITUDE = 1.2, 1.6
PARTLY_UNSEEN = 0.2
"""Motion is unlike the belief's if this share of it is at other frequencies."""
CALM_BELOW_SIGMA = 3.2
LARGE_CHANGE = 0.2
"""A first step of this size is too long to trust, and every storey is fitted before any choice."""
WORSE = 3.0
"""So it is if the misfit is so many times the baseline's, which could hide the first step."""
LIKELIER = {"stiffness": 2.0, "mass": -6.0}
"""The χ² by which a kind of cause is preferred. A damage test is there to change the stiffness, and
a loss that is called a mass would go unheeded."""
LEAST = {"stiffness": LEAST_LOSS, "mass": 0.02, "sensor": 0.02, "damping": 0.4}
"""The log of the ratio, below which a change is not worth naming."""
MOST_OTHER_CAUSES = 2
"""Beside those of stiffness. Enough masses and gains together can imitate any loss."""
LEAST_DELAY = 0.2
"""Samples."""


class Parabola:
    """The log-likelihood of a stretch around one fit, and a prior for the unchanged frame."""

    def __init__(self, belief: Belief, fit: Fit, per_log_amplitude: float | None = None) -> None:
        if per_log_amplitude is None:
            per_log_amplitude = thresholds.STIFFNESS_SD_PER_LOG_AMPLITUDE
        self.belief, self.prior = (
            belief,
            belief.cov + np.diag(belief.scatter(fit, per_log_amplitude)),
        )
        pull = fit.score + fit.information @ (fit.x - belief.mean)[belief.free]
        both = np.column_stack([fit.information, pull])
        left = np.linalg.solve(np.eye(len(pull)) + fit.information @ self.prior, both)
        self._information, self._pull = (left[:, :-1] + left[:, :-1].T) / 2, left[:, -1]
        self._index = np.cumsum(belief.free) - 1

    def explained(self, freed: list[Cause], more: list[Cause]) -> tuple[float, Floats]:
        """The χ² that some causes explain, and what they do together with each one of `more`.

        One unknown is what any cause has. Each further one explains a unit by chance.
        """
        at, mean, cov = self._posterior(freed)
        own = float(self._pull[at] @ mean) - sum(len(each.entries) - 1 for each in freed)
        across = self._information[:, at]
        information, pull = self._information - across @ cov @ across.T, self._pull - across @ mean
        entries = self._index[
            np.array([(3 * each.entries)[:3] for each in more], dtype=int)
        ].reshape(-1, 3)
        sd = np.reshape([(*each.sd, 0, 0)[:3] for each in more], (-1, 3))
        scaled = sd[:, :, None] * information[entries[:, :, None], entries[:, None]] * sd[:, None]
        pulls = (sd * pull[entries])[..., None]
        gained = (pulls.mT @ np.linalg.solve(scaled + np.eye(3), pulls))[:, 0, 0]
        return own, own + gained - (np.count_nonzero(sd, axis=1) - 1)

    def change(self, freed: list[Cause]) -> Normal:
        """The part of x that is due to these causes, and its covariance over all the unknowns."""
        at, mean, cov = self._posterior(freed)
        entries, size = np.flatnonzero(self.belief.free)[at], len(self.belief.mean)
        whole = Normal(np.zeros(size), np.zeros((size, size)))
        whole.mean[entries], whole.cov[np.ix_(entries, entries)] = mean, cov
        return whole

    def _posterior(self, freed: list[Cause]) -> tuple[np.ndarray, Floats, Floats]:
        variances: dict[int, float] = {}
        for cause in freed:
            for entry, sd in zip(cause.entries, cause.sd, strict=True):
                variances[entry] = variances.get(entry, 0) + sd**2
        at, prior = self._index[list(variances)], np.diag([1 / each for each in variances.values()])
        cov = np.linalg.inv(self._information[at][:, at] + prior.reshape(len(at), len(at)))
        return at, cov @ self._pull[at], cov


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """What has changed since a belief.

    Attributes:
        changes: With no time yet. Empty if nothing has, or nothing that can be seen.
        fit: With the `causes` set free.
        after: What is known of the frame with these samples.
        poor: Whether even the best causes leave the samples unexplained.
        calm: Whether nothing even hints at a change.
        vouches: Whether the fit is good enough to rule a loss out.
        weak: Whether the motion is far weaker than that which the belief is from.
        strong: Whether it is far stronger.
        unseen: The share of it that is at frequencies which the belief is not from.
    """

    causes: tuple[Cause, ...]
    changes: tuple[Change, ...]
    fit: Fit
    after: Belief
    poor: bool
    calm: bool
    weak: bool
    strong: bool
    unseen: float
    vouches: bool

    @classmethod
    def of(
        cls,
        belief: Belief,
        stretch: Stretch,
        *,
        drawn: bool,
        suspects: tuple[int, ...] = (),
        swept: bool = False,
        routine: bool = False,
        earlier: "Explanation | None" = None,
    ) -> Self:
        """Raises `LinAlgError` if the samples cannot be fitted at all.

        Args:
            drawn: Whether the setup has members, which are then named.
            suspects: The storeys in which something else has already seen a loss, from 0. A
                gain or a mass can look like one, and then needs as little evidence.
            swept: Whether the motion is a sweep's. That cannot tell other causes from a stiffness.
            routine: Whether nothing has hinted at a change, so that another level may be all.
            earlier: That of the first part of these samples. The search starts from its causes,
                for from none the model error can be learnt so large that it hides them.
        """
        search = _Search(belief, stretch, drawn, suspects, swept)
        if routine and not swept:
            search.beware_of_level()
        chosen, fit = search.run(earlier)
        changes = search.changes(chosen, fit)
        if (poor := _is_poor(fit, belief)) and swept:
            chosen, changes = [], []
        elif poor and not (
            fit.plain_misfit < HELPS * search.unchanged.plain_misfit
            and all(each.ratio > 0 for each in changes)
        ):
            fits_as_it_is = not _is_poor(search.unchanged, belief)  # so no sign is to blame
            for channel, sensor in enumerate(() if fits_as_it_is else belief.unknowns.signals):
                if not _is_poor((other := belief.with_reversed(channel)).look(stretch), belief):
                    rest = cls.of(other, stretch, drawn=drawn, suspects=())
                    return replace(rest, changes=(Change("sensor", sensor, -1.0), *rest.changes))
            alike = _is_alike(search.unchanged, belief)
            chosen, changes = [], [Change("unexplained", 0, np.nan)] * alike
        return cls(
            causes=tuple(chosen),
            changes=tuple(changes),
            fit=fit,
            after=_after(belief, chosen, fit),
            poor=poor,
            vouches=not (
                poor
                or fit.misfit > max(thresholds.NO_ALL_CLEAR_ABOVE_MISFIT, WORSE * belief.misfit)
            ),
            strong=_amplitude(fit, belief) > STRONG_LOG_AMPLITUDE,
            unseen=belief.unseen(fit),
            weak=_amplitude(fit, belief) < -WEAK_LOG_AMPLITUDE,
            calm=not poor and search.strongest < CALM_BELOW_SIGMA**2,
        )

    def freeing(self, belief: Belief, storeys: list[int]) -> tuple[list[Cause], Belief]:
        """Fit the same samples with the stiffness of these storeys free, whatever they show."""
        search, every = _Search(belief, self.fit.stretch, False, ()), causes(belief, drawn=False)
        freed = [e for e in every if e.kind == "stiffness" and not e.part and e.place in storeys]
        return freed, _after(belief, freed, search.fitted(freed, self.fit))


def _after(belief: Belief, freed: list[Cause], fit: Fit) -> Belief:
    after = Belief.after(fit, Parabola(belief, fit).prior + variance(belief, freed))
    return replace(after, misfit=min(after.misfit, max(belief.misfit, ROUGH_MISFIT)))


def _is_poor(fit: Fit, belief: Belief) -> bool:
    most = max(thresholds.UNEXPLAINED_ABOVE_MISFIT, WORSE * belief.misfit)
    with np.errstate(invalid="ignore"):
        return not (fit.plain_misfit < most and np.all(belief.stiffness(fit.x) > 0))


def _amplitude(fit: Fit, belief: Belief) -> float:
    return float(np.median(np.log(fit.drifts() / belief.drifts)))


def _is_alike(fit: Fit, belief: Belief) -> bool:
    """Whether the motion is strong enough, and near enough in frequency, to expect a good fit."""
    return bool(
        belief.unseen(fit) < PARTLY_UNSEEN and abs(_amplitude(fit, belief)) < ALIKE_LOG_AMPLITUDE
    )


class _Search:
    def __init__(
        self,
        belief: Belief,
        stretch: Stretch,
        drawn: bool,
        suspects: tuple[int, ...],
        swept: bool = False,
    ) -> None:
        self._belief, self._stretch, self._drawn, self._suspects = belief, stretch, drawn, suspects
        self._caution = thresholds.UNLIKE_SIGMA_FACTOR if swept else 1.0
        self._every = [e for e in causes(belief, drawn=drawn) if e.kind == "stiffness" or not swept]

    @cached_property
    def unchanged(self) -> Fit:
        return self._belief.look(self._stretch)

    def beware_of_level(self) -> None:
        """Ask more of a cause, as far as the motion is stronger or weaker than the belief's."""
        off = abs(_amplitude(self.unchanged, self._belief))
        ends = SAME_LOG_AMPLITUDE, OTHER_LOG_AMPLITUDE
        self._caution = float(np.interp(off, ends, [1, thresholds.UNLIKE_SIGMA_FACTOR]))

    def run(self, earlier: Explanation | None) -> tuple[list[Cause], Fit]:
        fit = self.unchanged
        if earlier and earlier.causes and not earlier.poor:
            fit = self.fitted(list(earlier.causes), earlier.fit)
        parabola = Parabola(self._belief, fit)
        chosen, self.strongest = (
            self._choose(parabola),
            parabola.explained([], self._every)[1].max(),
        )
        sizes = parabola.change(chosen).mean[[e.entries[0] for e in chosen if e.kind != "damping"]]
        worse = fit.plain_misfit > WORSE * max(self._belief.misfit, EXACT_BELOW_MISFIT)
        if np.abs(sizes).max(initial=0) > LARGE_CHANGE or worse or _is_poor(fit, self._belief):
            wide = [
                each for each in self._every if each.kind == "stiffness" and each.part != "beams"
            ]
            with suppress(np.linalg.LinAlgError):
                fit = self.fitted(wide, fit, far=True)
                chosen = self._choose(Parabola(self._belief, fit))
        for _ in range(ROUNDS):
            if not chosen:
                return [], self.unchanged
            fit, fitted = self.fitted(chosen, fit), chosen
            if set(chosen := self._choose(Parabola(self._belief, fit))) == set(fitted):
                break
        return fitted, fit

    def changes(self, chosen: list[Cause], fit: Fit) -> list[Change]:
        """Each with any other cause that would do as well."""
        if not chosen:
            return []
        belief, parabola, found = self._belief, Parabola(self._belief, fit), []
        best = parabola.explained(chosen, [])[0] - thresholds.RIVAL_WITHIN_CHI_SQUARE
        x, scale = fit.x.copy(), belief.unknowns.at["scale"]
        x[scale] = belief.mean[scale]  # which the amplitude has moved
        for cause in chosen:
            others = [each for each in chosen if each != cause]
            rivals = [
                change
                for rival, explained in zip(
                    self._every, parabola.explained(others, self._every)[1], strict=True
                )
                if rival not in chosen
                and explained > best + max(self._price(rival) - self._price(cause), 0)
                for change in self._sized(
                    rival, belief.mean + parabola.change([*others, rival]).mean
                )
            ]
            for change in self._sized(cause, x):
                unlike = {each.subject: each for each in rivals if each.subject != change.subject}
                found.append(replace(change, rivals=tuple(unlike.values())[:2]))
        return list({each.subject: each for each in found}.values())

    def _sized(self, cause: Cause, x: Floats) -> list[Change]:
        rate = self._belief.unknowns.sensors.rate
        with np.errstate(all="ignore"):
            changes = sized(cause, self._belief, x, drawn=self._drawn)
        return [
            each
            for each in changes
            if abs(np.log(max(each.ratio, 1e-9))) > LEAST[each.kind]
            or abs(each.delay) * rate > LEAST_DELAY
        ]

    def _price(self, cause: Cause) -> float:
        suspected = cause.kind == "stiffness" and any(
            s in self._suspects for s in cause.storeys(cause.place + 2)
        )
        suspected |= bool(self._suspects) and cause.kind in ("sensor", "mass") and not cause.part
        sigma = thresholds.CONFIRM_ABOVE_SIGMA if suspected else thresholds.CAUSE_ABOVE_SIGMA
        return (self._caution * sigma) ** 2 - LIKELIER.get(cause.kind, 0) * (cause.part != "beams")

    def _choose(self, parabola: Parabola) -> list[Cause]:
        """Add, drop or swap one cause at a time, while that pays."""

        most_masses = max(len(self._belief.drifts) - 1, 1)  # all of them would be a loss in each
        prices = {each: self._price(each) for each in self._every}
        chosen: list[Cause] = []
        best = 0.0
        while True:
            rest, options = [each for each in self._every if each not in chosen], []
            for kept in (chosen, *([e for e in chosen if e != dropped] for dropped in chosen)):
                own, more = parabola.explained(kept, rest)
                price, more = sum(prices[each] for each in kept), more - [prices[e] for e in rest]
                if sum(each.kind != "stiffness" for each in kept) >= MOST_OTHER_CAUSES:
                    more[[each.kind != "stiffness" for each in rest]] = -np.inf
                if sum(each.kind == "mass" for each in kept) >= most_masses:
                    more[[each.kind == "mass" for each in rest]] = -np.inf
                options += [(own - price, kept), (more.max() - price, [*kept, rest[more.argmax()]])]
            worth, option = max(options, key=lambda each: each[0])
            if not worth > best + 1e-3 or len(option) == len(self._every):
                return chosen or self._faint_gain(parabola)
            best, chosen = worth, option

    def _faint_gain(self, parabola: Parabola) -> list[Cause]:
        """The best cause, if it is a gain. The amplitude cannot imitate one, so it needs less."""
        explained = parabola.explained([], self._every)[1]
        best = self._every[int(explained.argmax())]
        clear = explained.max() > (self._caution * thresholds.GAIN_ABOVE_SIGMA) ** 2
        return [best] * bool(clear and best.kind == "sensor" and not best.part)

    def fitted(self, freed: list[Cause], last: Fit, *, far: bool = False) -> Fit:
        belief = self._belief
        scatter = belief.scatter(last, thresholds.STIFFNESS_SD_PER_LOG_AMPLITUDE)
        cov = OPEN_IN_A_FIT**2 * belief.cov + np.diag(scatter) + variance(belief, freed)
        prior, errors = Normal(belief.mean, cov), last.error_profile()
        with np.errstate(all="ignore"):
            return solve(
                belief.unknowns,
                self._stretch,
                belief.sd,
                last.x,
                errors=FAR if far else errors,
                rounds=14 if far else 8,
                prior=prior,
            )
