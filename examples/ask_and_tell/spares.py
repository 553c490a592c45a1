"""How many spare pumps should a ship carry? The simulator is voyage.awk, so there is none here."""

import rsstats as rs

model = rs.Model(None, range(7), {"life": rs.Exponential()}, goal="min", name="spares")
