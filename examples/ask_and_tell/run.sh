#!/bin/sh
# A selection with a simulator outside Python. Run it in an empty folder, where it leaves its files.
set -eu
here=$(dirname "$0")

rsstats start spares.rss "$here/spares.py:model" --runs 500 --tolerance 2 --seed 1

for quarter in 1 2 3 4 5 6 7 8; do
    # Made-up lifetimes with a mean of 50 days, in place of the fleet's records for the quarter.
    awk -v seed="$quarter" 'BEGIN {
        srand(seed); print "life"
        for (i = 0; i < 400; i++) printf "%.4f\n", 0.0001 - 50 * log(1 - rand())
    }' > "lives-$quarter.csv"

    rsstats ask spares.rss "lives-$quarter.csv" --out runs.csv
    if [ "$(wc -l < runs.csv)" -le 1 ]; then break; fi  # only a header: the selection has ended
    awk -f "$here/voyage.awk" runs.csv > outputs.csv
    rsstats tell spares.rss outputs.csv > /dev/null
done

rsstats status spares.rss
