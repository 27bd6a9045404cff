"""The study of a user's own model."""

from typing import ClassVar

from femcore.inputs import checked
from reliability.jobs.batch import Batch
from spanlife.studies.assessment.inputs import AssessmentDeck
from spanlife.study.base import Findings, Study


@checked
class Assessment(AssessmentDeck, Study):
    """The safety of any structure in each year of its age, given what has been seen of it, and what to do about it.

    The structure fails in the first year in which g <= 0. The present is the last year of the evidence.

    Parameters
    ----------
    g : function
        The margin. It takes the variables that it needs by name, and `year`.
    variables : dict
        Distributions or numbers by name, in the units of g. Single entries may be `assumed`.
    years : int, 1 to 500
        The last year.
    target : Target
    yearly : str, optional
        The variable that is drawn anew each year, such as the year's largest load. The others last.
    evidence : list
        `Survived`, `Measured`, `NotFound`, `Passed` and `Likelihood`.
    plans : list
        `Renew`, `Inspect` and `Measure`. Each is compared with doing nothing.
    costs : Costs, optional
        Needed for a best year, and for a `Measure`.
    correlation, rank_correlation : dict or matrix, optional
        Of the lasting variables, as in `failure_probability`.
    title, note : str
        The report's heading, and a text under its answer.
    """

    kind: ClassVar[str] = "assessment"

    def _analyse(self, batch: Batch, seed: int) -> Findings:
        from spanlife.studies.assessment.analysis.steps import analyse
        from spanlife.studies.assessment.report.values import findings

        return findings(analyse(self, batch, seed))
