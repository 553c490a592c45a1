"""Two workers against one, on a study of about a minute. Their start-up is included."""

from functools import partial

from timing import show, side_by_side

import rsstats as rs

PROBLEM = rs.problems.production_inventory((1, 2, 2, 2))


def study(workers: int) -> None:
    procedure = rs.Anytime(alpha=0.1)
    rs.study(
        PROBLEM, procedure, 10, 10, replications=160_000, seed=0, workers=workers, progress=False
    )


if __name__ == "__main__":
    PROBLEM.to_dataset()  # its true values are computed once, outside the timing
    one, two = side_by_side(partial(study, 1), partial(study, 2), rounds=1)
    show(f"two workers' speed over one's ({one:.0f} s)", one / two, least=1.7)
