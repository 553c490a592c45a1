"""What a procedure promises."""

from dataclasses import dataclass

KINDS = ("exact", "asymptotic", "heuristic", "none")


@dataclass(frozen=True)
class Guarantee:
    """What a `Method` promises on one model. Summaries and reports print it.

    Parameters
    ----------
    kind : {"exact", "asymptotic", "heuristic", "none"}
        Proved at every sample size, proved in the limit, argued but not proved, or no promise.
    statement : str
        The promise and its conditions, in whole sentences. A `Procedure` may leave it out: its
        promise is that of its band's intervals.
    conditions : str
        What a band's promise rests on, as a clause that follows "if".
    caveats : tuple of str
        Reasons to doubt it on this model. They join `Result.warnings`.

    Examples
    --------
    >>> rs.Anytime().guarantee(rs.problems.quadratic().model).kind
    'asymptotic'
    """

    kind: str
    statement: str = ""
    conditions: str = ""
    caveats: tuple[str, ...] = ()
