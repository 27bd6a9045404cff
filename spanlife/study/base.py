"""What all studies share: how they run, and the inputs that most of them take."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, field
from numbers import Integral, Real
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import AfterValidator

import spanlife
from femcore.errors import AccuracyWarning, InputError
from femcore.fields.field import Field, FieldSeries
from femcore.inputs import Unit, checked
from reliability.jobs.batch import Batch, Progress, one_thread
from reliability.variables.distributions import is_random, median_of
from spanlife.report.blocks import Bullets, Part, Report, Table
from spanlife.report.numbers import Display
from spanlife.study.describe import describe, entries
from spanlife.study.results import Columns, Results, new_results


def _number_or_distribution(value: Any) -> Any:
    if (
        isinstance(value, bool)
        or not (is_random(value) or isinstance(value, Real))
        or not np.isfinite(median_of(value))
    ):
        raise ValueError(f"{value!r}; give a number, or a distribution such as lognormal(median=1, sigma=0.1).")
    return value


Random = Annotated[Any, AfterValidator(_number_or_distribution)]  # a number or a frozen scipy.stats distribution


@checked
class Target:
    """The least acceptable reliability `index`, and its `period`: one year given survival, or the life so far."""

    _: KW_ONLY
    index: Annotated[float, Unit("", 0.5, 7.5)]
    period: Literal["annual", "cumulative"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Findings:
    """A study's own output: `values` for results.json, CSV `tables`, `fields` and the `report`."""

    values: Mapping[str, Any]
    report: Report
    tables: Mapping[str, Columns] = field(default_factory=dict)
    fields: Mapping[str, Field | FieldSeries] = field(default_factory=dict)


@contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """Give a list that ends up with the distinct warnings of the block, for a report. The caller still gets each.

    Those that only concern programmers, such as a deprecation, are not listed.
    """
    noted: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        yield noted
    for message, category in {str(item.message): item.category for item in caught}.items():
        warnings.warn(message, category, stacklevel=4)
        if issubclass(category, UserWarning | RuntimeWarning):
            noted.append(message)


class Study:
    """Base of the studies. Each is a checked input that names its `kind` and implements `_analyse`."""

    kind: ClassVar[str]

    def _analyse(self, batch: Batch, seed: int) -> Findings:
        raise NotImplementedError

    def run(
        self, *, seed: int = 0, workers: int = 1, scheduler: str | None = None, progress: Progress | None = None
    ) -> Results:
        """Compute everything. The same `seed` gives the same numbers, whatever the workers."""
        if not isinstance(seed, Integral) or seed < 0:
            raise InputError(f"seed = {seed!r}; it must be a whole number, 0 or more.", "seed")
        with (
            Batch(workers=workers, scheduler=scheduler, progress=progress) as batch,
            one_thread(),
            noting_warnings() as noted,
        ):
            findings = self._analyse(batch, int(seed))
        values = {
            "version": spanlife.__version__,
            "study": self.kind,
            "seed": seed,
            "answer": findings.report.answer,
            "warnings": list(dict.fromkeys([*getattr(self, "_deck_warnings", ()), *noted])),
            **findings.values,
            "inputs": describe(self),
        }
        return new_results(values, findings.tables, findings.fields, findings.report, self._closing(findings.report))

    def _closing(self, report: Report) -> list[Part]:
        display = Display(getattr(self, "units", "SI"))
        listed = [entry for entry in entries(self) if entry.value is not None and entry.name not in ("title", "note")]
        marked = [(entry.name, entry.text(display), entry.note) for entry in listed if entry.note is not None]
        every = [(entry.name, entry.text(display)) for entry in listed if not entry.is_group]
        inputs = [
            Table("Assumed inputs: no source gives these.", ("Input", "Value", "Note"), marked),
            Table(
                f"All {len(every)} inputs. A number without a unit is in SI.", ("Input", "Value"), every, folded=True
            ),
        ]
        return [
            Part("Inputs", [table for table in inputs if table.rows]),
            Part("Checks", report.checks),
            Part("Limits of validity", [Bullets(report.limits)] if report.limits else []),
        ]
