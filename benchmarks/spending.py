"""SEIU-MCB under the two readings of its level, against Anytime: stages and correct selection."""

import rsstats as rs

PROCEDURES = {
    "SEIU-MCB, α spent over the looks": rs.SEIUMCB(alpha=0.1),
    "SEIU-MCB, α at every look": rs.Procedure(rs.MCBBand(alpha=0.1, spending=False)),
    "Anytime": rs.Anytime(alpha=0.1),
}

if __name__ == "__main__":
    inventory = rs.problems.production_inventory
    for problem in (rs.problems.quadratic(), inventory((1, 2)), inventory((1, 2, 2, 2))):
        for name, procedure in PROCEDURES.items():
            found = rs.performance(rs.study(problem, procedure, 10, 10, replications=8000, seed=0))
            stages = f"{found.mean_stages:.1f} ± {found.mean_stages_se:.1f}"
            correct = f"{found.correct_selection:.1%} ± {found.correct_selection_se:.1%}"
            print(f"{problem.name:<24}{name:<34}stages {stages:<14}correct {correct}")
