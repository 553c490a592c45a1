"""Time and peak memory at 100,000 and at 1,000,000 replications, on the quadratic problem."""

from timing import in_new_process, show

STUDY = "rs.study(problem, rs.Anytime(alpha=0.1), 10, 10, replications={}, seed=0, progress=False)"
SETUP = f"problem = rs.problems.quadratic()\n{STUDY.format(10)}"

if __name__ == "__main__":
    (short, small), (long, large) = (in_new_process(SETUP, STUDY.format(n)) for n in (10**5, 10**6))
    show("ten times the replications: time ratio", long / short, most=11)
    show("peak memory at 100,000 replications, MB", small)
    show("peak memory at 1,000,000 replications, MB", large, most=1000)
