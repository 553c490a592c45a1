# Reads the runs that `rsstats ask` lists, and prints the cost of one voyage for each.
#
# A voyage lasts 100 days. A spare pump costs 10, and a failure with no spare left costs 60.
BEGIN { FS = ","; print "run,output" }

NR == 1 { for (i = 1; i <= NF; i++) column[$i] = i; next }

{
    spares = $column["design"]
    mean_life = $column["life.mean"]
    # Rows with one seed must share their random numbers. Drawing by inversion keeps them in step
    # when the parameters differ a little, which is how rsstats measures their effect.
    srand($column["seed"] + 0)  # mawk ignores a seed that is still text
    failures = 0
    for (day = life(); day < 100; day += life()) failures++
    cost = 10 * spares + 60 * (failures > spares ? failures - spares : 0)
    printf "%s,%.17g\n", $column["run"], cost
}

function life() { return -mean_life * log(1 - rand()) }
