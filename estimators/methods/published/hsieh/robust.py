# ruff: noqa: N802, N803, N806
"""EDKF and RTSKF, which estimate d anew at every sample (sections 5 and 6.2).

Where Ĥ lacks full column rank, a part d̃ of the damage shows only in the next sample's state. That
happens with fewer accelerometers than floors, and whenever a drift is zero.
"""

from abc import abstractmethod

import numpy as np
from numpy.linalg import cholesky, inv, pinv
from scipy.linalg import block_diag

from estimators.arrays import Floats
from estimators.methods.published.equation import Equation
from estimators.methods.published.hsieh.system import DamageFilter
from estimators.methods.published.recursion import Result, Sample, Values, symmetric

EPSILON = 1.5
"""The paper's ε: a larger |d| counts as an excess, and is left out of the effective mean."""
RANK_TOLERANCE = 1e-4
"""A drift below this share of the floors' motion counts as zero in the rank of Ĥ."""
ROUNDING = 1e-13
"""A pseudoinverse drops the singular values below this share of the largest."""


class RobustFilter(DamageFilter):
    """What the two share: the split of d, and its effective mean.

    Attributes:
        d_hat: The estimate from the latest sample alone.
        excess: Each storey's E_MB (71).
    """

    def __init__(self, frame: Equation, values: Values) -> None:
        super().__init__(frame, values)
        n = frame.n
        self.X_a, self.P_a = np.zeros(3 * n), block_diag(self.P0_X, np.zeros((n, n)))
        self.at_X, self.at_d = slice(2 * n), slice(2 * n, None)
        self.unseen = np.zeros((0, n))
        self.d_hat, self.excess, self._count, self._sum, self._squares = np.zeros((5, n))

    @abstractmethod
    def update(self, X_bar: Floats, P_bar: Floats, U_bar: Floats, H: Floats, y: Floats) -> Floats:
        """Set `X_a` and `P_a` from the prediction and y − D u. Returns d̃(k−1|k)."""

    def step(self, sample: Sample) -> Result:
        y = self.y(sample)
        G = self.G(self.X_a[self.at_X])
        A_hat = np.hstack([self.A_s, G])  # (31)
        U_tilde, U_bar = self.unseen, G @ self.unseen.T  # (32): Ĝ (I − Ĥ⁺Ĥ) = Ū Ũ
        if not G.any():
            U_tilde, U_bar = U_tilde[:0], U_bar[:, :0]
        X_bar = A_hat @ self.X_a + self.B_s @ self.u  # (34), (49)
        P_bar = A_hat @ self.P_a @ A_hat.T + self.Q_X  # (37), (49)
        H, phi, self.unseen = self._factorise(self.state_for_H(X_bar))
        d_tilde = self.update(X_bar, P_bar, U_bar, H, y - self.D @ sample.f)

        psi = np.vstack([phi, U_tilde])  # (42)
        self.d_hat = pinv(psi) @ np.concatenate([self.X_a[self.at_d], d_tilde])  # (42), (59)

        self.u, (mean, variance) = sample.f, self._effective_mean(self.d_hat)
        explained = self.Phi @ X_bar + self.D @ sample.f + self.H(X_bar) @ mean
        return self.result(mean, variance, y, y - explained)

    def state_for_H(self, prediction: Floats) -> Floats:
        """The state that Ĥ(k) is made from: that of the sample before, not the prediction (12)."""
        return self.X_a[self.at_X]

    def remarks(self) -> tuple[str, ...]:
        counts = ", ".join(f"{count:.0f}" for count in self.excess)
        return (f"Excess count, from storey 1 up: {counts}.",)

    def _factorise(self, X: Floats) -> tuple[Floats, Floats, Floats]:
        """Ĥ, φ = Ĥ⁺Ĥ, and rows that span the part of d which Ĥ does not see."""
        H, n = self.H(X), self.frame.n
        _, sizes, directions = np.linalg.svd(H)
        reach = np.abs(X[:n]).max() + self.frame.dt * np.abs(X[n:]).max()
        scale = reach * np.max(self.frame.M_inv @ self.k)
        seen, unseen = np.split(directions, [np.sum(sizes > RANK_TOLERANCE * scale)])
        return H @ seen.T @ seen, seen.T @ seen, unseen

    def _effective_mean(self, d: Floats) -> tuple[Floats, Floats]:
        """Eq. 68, and its variance if the samples scatter independently, as section 6.2 has it."""
        within = np.abs(d) <= EPSILON
        self.excess += ~within  # (71)
        self._count += within
        self._sum += within * d
        self._squares += within * d**2
        count = np.maximum(self._count, 1)
        mean = self._sum / count
        return mean, np.maximum(self._squares / count - mean**2, 0) / count


class Descriptor(RobustFilter):
    """EDKF."""

    def update(self, X_bar: Floats, P_bar: Floats, U_bar: Floats, H: Floats, y: Floats) -> Floats:
        E, H_bar = np.eye(len(X_bar), len(self.X_a)), np.hstack([self.Phi, H])  # (31), (18)
        outputs = np.block([[E, -U_bar], [H_bar, np.zeros((len(y), U_bar.shape[1]))]])  # (33)
        known, unknown = outputs.shape
        Lambda = np.block(
            [[block_diag(P_bar, self.R), outputs], [outputs.T, np.zeros((unknown, unknown))]]
        )  # (36)

        # Λ mixes units, so it is balanced before its small singular values are taken for zeros.
        rows = Lambda.diagonal()[:known] ** -0.5
        scale = np.concatenate([rows, _unit_columns(rows[:, None] * outputs, H.shape[1], len(E))])
        solver = scale[:, None] * pinv(scale[:, None] * Lambda * scale, ROUNDING) * scale

        estimates = solver[known:, :known] @ np.concatenate([X_bar, y])  # (35)
        self.X_a, d_tilde = np.split(estimates, [len(self.X_a)])
        at = slice(known, known + len(self.X_a))
        self.P_a = -symmetric(solver[at, at])
        return d_tilde


class RobustTwoStage(RobustFilter):
    """RTSKF."""

    def update(self, X_bar: Floats, P_bar: Floats, U_bar: Floats, H: Floats, y: Floats) -> Floats:
        Phi, n = self.Phi, H.shape[1]
        root = inv(cholesky(Phi @ P_bar @ Phi.T + self.R))  # (53): R̃⁻¹ = rootᵀ root
        K_X = P_bar @ Phi.T @ root.T @ root  # (49)
        residual = y - Phi @ X_bar
        X_bar, P_X = X_bar + K_X @ residual, P_bar - K_X @ Phi @ P_bar

        S = np.hstack([H, Phi @ U_bar])  # (52)
        scale = _unit_columns(root @ S, n, 0)
        root_d = scale[:, None] * pinv(root @ S * scale, ROUNDING)  # squared, S would lose its rank
        P_d = root_d @ root_d.T  # (50): (Sᵀ R̃⁻¹ S)⁺
        d_breve = root_d @ root @ residual

        V = np.hstack([np.zeros((len(X_bar), n)), U_bar]) - K_X @ S  # (51)
        V_breve = np.vstack([V, np.eye(n, S.shape[1])])
        self.X_a = np.concatenate([X_bar, np.zeros(n)]) + V_breve @ d_breve  # (48)
        self.P_a = V_breve @ P_d @ V_breve.T
        self.P_a[self.at_X, self.at_X] += symmetric(P_X)
        return np.asarray(d_breve[n:])  # (56)


def _unit_columns(matrix: Floats, storeys: int, first: int) -> Floats:
    """Factors that bring columns to unit length. Those of d share one, which keeps Ĥ⁺ as it is."""
    lengths = np.linalg.norm(matrix, axis=0)
    lengths[first : first + storeys] = lengths[first : first + storeys].max()
    return np.asarray(1 / np.where(lengths > 0, lengths, 1))
