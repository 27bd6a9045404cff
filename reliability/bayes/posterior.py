"""Draws from a posterior, with the evidence that they can be trusted."""

import contextlib
import json
import pickle
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from importlib.util import find_spec
from numbers import Real
from pathlib import Path
from typing import Any, ClassVar, TypeVar

import cloudpickle
import numpy as np

from femcore.errors import AccuracyWarning, InputError, SetupError, suggest, writing
from reliability.bayes.checks import central_interval, numbers
from reliability.variables.distributions import Array

FORMAT = 1
LARGEST_R_HAT = 1.01
LEAST_ESS = 400
P = TypeVar("P", bound="Posterior")


@dataclass(frozen=True, eq=False)
class Model:
    """What a posterior was sampled from, and the `values` that its `log_likelihood` gave then at some `points`."""

    priors: dict[str, Any]
    log_likelihood: Callable[..., Any]
    points: dict[str, Array]
    values: Array

    def is_unchanged(self) -> bool:
        """A function reads its data when it is called, and a deck may have replaced them since."""
        try:
            with np.errstate(all="ignore"):
                now = self.log_likelihood(**{name: column.copy() for name, column in self.points.items()})
            return bool(np.allclose(now, self.values, rtol=1e-9, atol=1e-6))
        except Exception:  # it worked on these very points before
            return False


class Learned:
    """One quantity of a posterior. It has no quantiles of its own, so nothing can take it for independent."""

    def __init__(self, posterior: "Posterior", name: str) -> None:
        self._posterior = posterior
        self._name = name

    def __repr__(self) -> str:
        users = "failure_probability, failure_over_time and Assessment"
        return f"<{self._name!r} of a posterior, which only {users} take, among their variables>"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Posterior:
    """`draws` holds an array (chain, draw, ...) for each name; `posterior[name]` joins its chains.

    `mean`, `sd`, `r_hat`, `ess` and `mcse` are dictionaries by name. `calls` counts the points at which the likelihood
    was evaluated. Updating by subset simulation also gives `log_evidence`, ln ∫ L(θ) π(θ) dθ, and its standard error.
    """

    draws: Mapping[str, Array]
    method: str
    calls: int
    log_evidence: float | None = None
    log_evidence_error: float | None = None
    _model: ClassVar[Model | None] = None  # set on the instance by its sampler; a copy with other draws has none
    _scores: ClassVar[Mapping[str, Array]] = {}  # likewise: the sampler's own coordinate behind a constant quantity

    def __post_init__(self) -> None:
        if not isinstance(self.draws, Mapping) or not self.draws:
            raise InputError('draws must map names to arrays (chain, draw), as in {"mean": chains}.', "draws")
        draws = {name: numbers(f"draws[{name!r}]", values) for name, values in self.draws.items()}
        first = next(iter(draws.values())).shape[:2]
        for name, values in draws.items():
            if values.ndim < 2 or values.shape[:2] != first or first[0] < 2 or first[1] < 4:
                raise InputError(
                    f"draws[{name!r}] has the shape {values.shape}. Give every name the same (chain, draw), with at "
                    "least 2 chains of 4 draws.",
                    "draws",
                )
        object.__setattr__(self, "draws", draws)

    def __getitem__(self, name: str) -> Array:
        if name not in self.draws:
            raise InputError(f"The posterior has no {name!r}. {suggest(name, self.draws)}")
        chains, draws, *shape = self.draws[name].shape
        return self.draws[name].reshape(chains * draws, *shape)

    def __repr__(self) -> str:
        chains, draws = next(iter(self.draws.values())).shape[:2]
        evidence = f"R-hat {self.largest_r_hat:.3f}, effective size {self.least_ess:,.0f}"
        return f"{type(self).__name__}({', '.join(self.draws)}; {self.method}, {chains} x {draws} draws, {evidence})"

    def __getstate__(self) -> dict[str, Any]:
        """A likelihood is often a lambda, which pickle refuses. One that cannot travel is left behind."""
        state = {name: value for name, value in vars(self).items() if name != "_model"}
        if self._model is not None:
            with contextlib.suppress(Exception):
                state["_model"] = cloudpickle.dumps(self._model)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: value for name, value in state.items() if name != "_model"})
        if "_model" in state:
            with contextlib.suppress(Exception):  # the draws must open even where the likelihood's module is gone
                vars(self)["_model"] = pickle.loads(state["_model"])

    @property
    def variables(self) -> dict[str, Any]:
        """The quantities as variables of `failure_probability`, `failure_over_time` or an `Assessment`.

        Any of them may be left out or renamed, and they keep their dependence. A row of numbers has an entry for each,
        such as "level[0]". A prior that was given as a number is that number.
        """
        priors = self._model.priors if self._model else {}
        known = {name: prior for name, prior in priors.items() if isinstance(prior, Real)}
        return {name: Learned(self, name) for name in self._columns()} | known

    @cached_property
    def mean(self) -> dict[str, Any]:
        return {name: _plain(self[name].mean(axis=0)) for name in self.draws}

    @cached_property
    def sd(self) -> dict[str, Any]:
        return {name: _plain(self[name].std(axis=0, ddof=1)) for name in self.draws}

    @cached_property
    def r_hat(self) -> dict[str, Any]:
        """Rank-normalised split R-hat; infinite for a quantity that never moved.

        A discrete quantity that the data settle is judged by the sampler's coordinate for it, which moves on.
        """
        return self._diagnostic(_statistics().rhat, np.inf)

    @cached_property
    def ess(self) -> dict[str, Any]:
        """The bulk effective sample size."""
        return self._diagnostic(_statistics().ess, 1.0)

    @cached_property
    def mcse(self) -> dict[str, Any]:
        """The Monte Carlo standard error of each mean."""
        scaled = self._diagnostic(_statistics().mcse, 0.0)
        return {name: scaled[name] * self.sd[name] for name in scaled}

    @property
    def largest_r_hat(self) -> float:
        return max(float(np.max(value)) for value in self.r_hat.values())

    @property
    def least_ess(self) -> float:
        return min(float(np.min(value)) for value in self.ess.values())

    @property
    def converged(self) -> bool:
        """Whether every R-hat is at most 1.01 and every effective size at least 400."""
        return self.largest_r_hat <= LARGEST_R_HAT and self.least_ess >= LEAST_ESS

    def interval(self, name: str, level: float = 0.95) -> Array:
        """The central credible interval (low, high)."""
        return central_interval(self[name], level)

    def summary(self) -> Any:
        """A pandas table with a row for each number."""
        import pandas

        return pandas.DataFrame.from_dict(self._rows(), orient="index")

    def to_arviz(self) -> Any:
        """The draws as ArviZ holds them: a DataTree, or InferenceData before ArviZ 1."""
        if find_spec("arviz_base"):
            return import_module("arviz_base").from_dict({"posterior": dict(self.draws)})
        if find_spec("arviz"):
            return import_module("arviz").from_dict(posterior=dict(self.draws))
        raise SetupError("to_arviz() needs ArviZ. Run: pip install arviz")

    def plot(self) -> Any:
        """A Matplotlib figure with each chain's histogram and trace, for the first eight single numbers."""
        from matplotlib.figure import Figure

        columns = sorted(self._columns().items(), key=lambda item: item[0] not in self.draws)[:8]
        figure = Figure(figsize=(8, 0.4 + 1.5 * len(columns)), layout="constrained")
        rows = figure.subplots(len(columns), 2, squeeze=False)
        for (name, chains), (left, right) in zip(columns, rows, strict=True):
            edges = np.histogram_bin_edges(chains, 40)
            for chain in chains:
                left.hist(chain, edges, histtype="step", density=True)
            right.plot(chains.T, linewidth=0.3)
            left.set(xlabel=name.replace("$", r"\$"), ylabel="Density")
            right.set(xlabel="Draw")
        return figure

    def save(self, path: str | Path) -> None:
        """Write the summary and the draws as JSON. A diagnostic that is not finite becomes null."""
        summary = {
            name: {key: value if np.isfinite(value) else None for key, value in row.items()}
            for name, row in self._rows().items()
        }
        facts = {name: getattr(self, name) for name in ("method", "calls", "log_evidence", "log_evidence_error")}
        draws = {name: values.tolist() for name, values in self.draws.items()}
        text = json.dumps({"format": FORMAT, **facts, "summary": summary, "draws": draws}, allow_nan=False)
        with writing(path):
            Path(path).write_text(text + "\n", encoding="utf-8")

    def _columns(self) -> dict[str, Array]:
        return {
            _label(name, index): values[:, :, *index]
            for name, values in self.draws.items()
            for index in np.ndindex(values.shape[2:])
        }

    def _rows(self) -> dict[str, dict[str, float]]:
        rows = {}
        for name in self.draws:
            low, high = self.interval(name)
            columns = {"mean": self.mean[name], "sd": self.sd[name], "2.5%": low}
            columns |= {"median": np.median(self[name], axis=0), "97.5%": high}
            columns |= {"mcse": self.mcse[name], "ess": self.ess[name], "r_hat": self.r_hat[name]}
            for index in np.ndindex(np.shape(low)):
                rows[_label(name, index)] = {key: float(np.asarray(value)[index]) for key, value in columns.items()}
        return rows

    def _diagnostic(self, statistic: Callable[..., Any], unmoved: float) -> dict[str, Any]:
        found = {}
        for name, values in {**self.draws, **self._scores}.items():
            # Standardised first: ArviZ takes a range under 1e-15 for a constant, whatever the unit.
            with np.errstate(all="ignore"):
                centred = values - values.mean(axis=(0, 1))
                scaled = np.nan_to_num(centred / values.std(axis=(0, 1), ddof=1), posinf=0, neginf=0)
                result = np.asarray(statistic(np.moveaxis(scaled, (0, 1), (-2, -1))))
            found[name] = _plain(np.where(np.isnan(result) | (np.ptp(values, axis=(0, 1)) == 0), unmoved, result))
        return found


def with_scores(posterior: P, scores: Mapping[str, Array]) -> P:
    """The `posterior`, told its sampler's coordinates (chain, draw) behind each name.

    Draws that are all equal cannot show whether the chains are stuck or the data leave one value. The coordinates can.
    """
    constant = {name: chains for name, chains in scores.items() if not np.ptp(posterior.draws[name])}
    object.__setattr__(posterior, "_scores", constant)
    return posterior


def warn_if_poor(posterior: Posterior, advice: str) -> None:
    """Raise an `AccuracyWarning` that names the worst quantity and ends with `advice`, unless the chains converged."""
    if posterior.converged:
        return
    if posterior.largest_r_hat > LARGEST_R_HAT:
        name = max(posterior.draws, key=lambda name: np.max(posterior.r_hat[name]))
    else:
        name = min(posterior.draws, key=lambda name: np.min(posterior.ess[name]))
    warnings.warn(
        f"The posterior of {name!r} has not converged: R-hat is {np.max(posterior.r_hat[name]):.3f} (wanted at most "
        f"{LARGEST_R_HAT}) and the effective size {np.min(posterior.ess[name]):.0f} (wanted {LEAST_ESS}). {advice}",
        AccuracyWarning,
        stacklevel=3,
    )


def _statistics() -> Any:
    return import_module("arviz_stats.base").array_stats


def _plain(values: Array) -> Any:
    return values if values.ndim else float(values)


def _label(name: str, index: tuple[int, ...]) -> str:
    return f"{name}[{', '.join(map(str, index))}]" if index else name
