"""Making all the trials that one stage's data allow.

The plain way is one trial at a time: each starts where the last one ended, and its noise is keyed
by its replication and number. One that runs out of data is attempted again at the next stage. No
trial is ever passed over or given new noise, since that would select trials by their length.

A vectorized call only shows how many draws its longest run made. So trials share a call only while
the simulator's `Pace` is steady, and each is then given the stretch that the earlier ones used.
Should a shared call need more, all later trials are made one at a time, and:

- Without noise, the call is forgotten. Its trials give the same outputs when made one at a time.
- With noise they would not. So such a call has at most one trial of each replication, and can read
  on in each record. If the data run out, the very same call is made again when more have come.

The first kind is a *shared* call, and the second a *joint* one. A *stride* is the stretch of each
input that a trial is expected to use, and a *row* is a replication.

With no inputs, nothing can run out, and a stage's trials always share their calls.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rsstats._core.arguments import MAX_STAGE_OUTPUTS
from rsstats._core.arrays import Array
from rsstats._core.errors import SettingError, SimulatorError
from rsstats.inputs._unused import UnusedData
from rsstats.procedures.trace_driven._outputs import faulty_trials
from rsstats.procedures.trace_driven._progress import PROBES, Progress
from rsstats.simulation._attempts import Attempted, TrialStreams, TrialVariates, attempt
from rsstats.simulation._habits import Habits
from rsstats.simulation._recorded import RecordedInputs
from rsstats.simulation._runs import RunPlan
from rsstats.simulation._streams import Streams

_NUMBERS_IN_A_CALL = 2_000_000
_MOST_IDLE = 1000  # trials in a row that use no data, in one stage, if some earlier trial did
_UNREPEATABLE = (
    "a trial that had run out of data drew fewer when it was made again, so the simulator has "
    "randomness that cannot be seeded, and short trials are favoured; take it all from draw.rng"
)


class StageTrials:
    """One stage's trials. The `plan` gives the survivors, and the trials if none needs data.

    Attributes
    ----------
    count : ndarray, shape (R,)
        How many there were, once `make` has been called.
    """

    def __init__(
        self, progress: Progress, unused: Sequence[UnusedData], plan: RunPlan, streams: Streams,
        habits: Habits, *, strict: bool, workers: int,
    ) -> None:  # fmt: skip
        self._before, self._plan, self._streams, self._habits = progress, plan, streams, habits
        self._unused, self._strict, self._workers, rows = unused, strict, workers, len(plan.alive)
        self._inputs = RecordedInputs(plan.model, [each.values.ravel() for each in unused])
        self._origins = np.arange(rows)[:, None] * (self._inputs.sizes.astype(int) // rows)
        self._available = np.array([each.left for each in unused], dtype=int).reshape(-1, rows).T
        self._offered = np.broadcast_to(plan.runs, rows)

        self._pace = progress.pace
        self._read, self._lacking = progress.read.copy(), progress.lacking.copy()
        self._joint, self._joint_designs = progress.joint.copy(), progress.joint_designs
        self._used, self.count = np.zeros_like(self._available), np.zeros(rows, dtype=int)
        self._open = plan.alive.sum(axis=1) > 0  # whether it may make more trials in this stage
        self._idle = np.zeros(rows, dtype=int)  # its latest trials in a row that used no data
        self._pieces: list[tuple[Array, Array, Array]] = []  # rows, places in the stage, outputs

    def make(self) -> None:
        if self._joint.any():
            self._joint_call(np.flatnonzero(self._joint), np.flatnonzero(self._joint_designs))
        if self._plan.model.vectorized and not self._pace.varies:
            self._probe()
            if self._pace.steady:
                self._share_calls()
            elif not self._pace.varies:
                return
        for row in np.flatnonzero(self._open).tolist():
            while self._open[row]:
                self._one_trial(row)

    def progress(self) -> Progress:
        before = self._before
        return Progress(
            before.replication, before.made + self.count, self._read, self._lacking, self._joint,
            self._joint_designs, self._pace,
        )  # fmt: skip

    def unused(self) -> list[UnusedData]:
        return [each.without(used) for each, used in zip(self._unused, self._used.T, strict=True)]

    def outputs(self) -> Array:
        """Each trial's mean outputs (trials, k, R): NaN if it failed, and 0 where none was made."""
        values = np.zeros((self.count.max(), *self._plan.alive.T.shape))
        for rows, places, means in self._pieces:
            values[places, :, rows] = means
        return values

    @property
    def _steady(self) -> bool:
        return self._plan.model.vectorized and self._pace.steady

    def _left(self, rows: Array | int) -> Array:
        return self._available[rows] - self._used[rows]

    def _probe(self) -> None:
        """Make the pending trials, and single ones until the pace is known.

        Until then a few replications stand for all, so that thousands do not run out in turn.
        """
        pending, waiting = self._lacking.sum(axis=1) > 0, 0
        for row in np.flatnonzero(self._open & (pending | (not self._pace.steady))).tolist():
            if pending[row]:
                self._one_trial(row)
            while self._open[row] and not (self._pace.steady or self._pace.varies):
                self._one_trial(row)
            waiting += bool(self._lacking[row].any())
            if self._pace.varies or (waiting >= PROBES and not self._pace.steady):
                return

    def _one_trial(self, row: int) -> None:
        """Attempt one replication's next trial."""
        rows, left = np.array([row]), self._left(row)
        designs = self._plan.columns[self._plan.alive[row]]
        stride, read = self._pace.most[designs].max(axis=0), self._read[row]
        if not (self._lacking[row].any() or self._may_start(row, stride)):
            self._open[row] = False
            return
        variates = self._variates(rows, np.zeros(1, dtype=int), stride, left)
        try:
            made = self._attempt(variates, designs)
        except SimulatorError:
            if self._strict or self._plan.model.vectorized:
                raise
            self._add(rows, np.zeros(1, dtype=int), np.full((1, len(self._plan.columns)), np.nan))
            self._open[row] = False
            return
        draws = made.draws.max(axis=0)
        if (draws < read).any() and len(designs) == len(self._plan.model.designs):
            self._habits.faults.add(_UNREPEATABLE)
        self._lacking[row] = draws > left
        if made.outputs is None:
            self._read[row], self._open[row] = np.maximum(read, np.minimum(draws, left)), False
            return
        if self._steady and (draws <= stride).all():
            draws = np.minimum(stride, left)  # as it would have used in a shared call
        else:
            self._pace = self._pace.after(designs, made.draws)
        # An attempt of a design that has fallen since may have read further than this one.
        stretch = np.maximum(draws, read)
        self._read[row] = 0
        self._finish(variates, rows, np.ones(1, dtype=int), designs, made.outputs, stretch)

    def _may_start(self, row: int, stride: Array) -> bool:
        """Trials that use no data could go on for ever, so their number is limited."""
        if self._steady:
            return bool(self._fit(np.array([row]), stride)[0])
        most = self._offered[row]
        if stride.any() or (len(stride) and not self._pace.alike):
            most = max(most, _MOST_IDLE)
        return bool(self._idle[row] < most)

    def _fit(self, rows: Array, stride: Array) -> Array:
        """How many more trials of this `stride` (S,) each of the rows can make in this stage."""
        if not stride.any():
            return np.maximum(self._offered[rows] - self._idle[rows], 0)
        return (self._left(rows)[:, stride > 0] // stride[stride > 0]).min(axis=1)

    def _share_calls(self) -> None:
        """Make the trials of a steady pace. Those of one call all have the same stride."""
        rows, most = np.flatnonzero(self._open), self._pace.most[self._plan.columns]
        if (most == most[0]).all():
            strides, group = most[:1], np.zeros(len(rows), dtype=int)
        else:
            by_row = (self._plan.alive[rows, :, None] * most).max(axis=1)
            strides, group = np.unique(by_row, axis=0, return_inverse=True)
        for number, stride in enumerate(strides):
            members = rows[group.ravel() == number]
            while self._pace.steady and len(members := members[self._open[members]]):
                fit = self._fit(members, stride)
                self._open[members[fit == 0]] = False
                if fit.any():
                    self._shared_call(members[fit > 0], fit[fit > 0], stride)

    def _shared_call(self, rows: Array, fit: Array, stride: Array) -> None:
        plan = self._plan
        designs = plan.columns[plan.alive[rows].any(axis=0)]
        if self._pace.noisy and plan.model.inputs:
            if len(rows) > 1:
                self._joint_call(rows, designs)
            else:
                self._singly_while_steady(rows)
            return
        cost = len(rows) * plan.repeats * (len(designs) + int(stride.sum()))
        counts = np.minimum(fit, max(_NUMBERS_IN_A_CALL // cost, 1))
        variates = self._variates(rows.repeat(counts), _places(counts), stride, stride)
        try:
            made = self._attempt(variates, designs)
        except SimulatorError:
            if len(rows) > 1 or not plan.model.inputs:
                raise
        else:
            if made.noisy and plan.model.inputs:
                return  # the data alone led to the noise, so nothing is selected by starting anew
            if made.outputs is not None:
                self._finish(variates, rows, counts, designs, made.outputs, stride)
                return
        self._singly_while_steady(np.flatnonzero(self._open))  # it finds the trial at fault
        self._pace = replace(self._pace, varies=True)

    def _singly_while_steady(self, rows: Array) -> None:
        for row in rows.tolist():
            while self._open[row] and self._pace.steady:
                self._one_trial(row)

    def _joint_call(self, rows: Array, designs: Array) -> None:
        """One noisy trial of each of these replications."""
        first = np.zeros(len(rows), dtype=int)
        stride, room = self._pace.most[designs].max(axis=0), self._left(rows).min(axis=0)
        variates = self._variates(rows, first, stride, room)
        made = self._attempt(variates, designs)
        draws = made.draws.max(axis=0)
        if (draws > stride).any():
            self._pace = replace(self._pace.after(designs, made.draws), varies=True)
        self._joint[rows] = made.outputs is None
        if made.outputs is None:
            self._joint_designs = np.isin(np.arange(len(self._joint_designs)), designs)
            self._open[rows] = False
        else:
            self._finish(variates, rows, first + 1, designs, made.outputs, draws)

    def _variates(self, rows: Array, places: Array, stride: Array, room: Array) -> TrialVariates:
        """Those of the trials that come `places` after the next one, in each of the `rows`."""
        starts = self._origins[rows] + self._used[rows] + places[:, None] * stride
        numbers = self._before.made[rows] + self.count[rows] + places + 1
        key = int(self._before.replication[rows[0]]), int(numbers[0])
        streams, plan = TrialStreams(self._streams.seed, self._streams.block, *key), self._plan
        return TrialVariates(self._inputs, starts, room, numbers, streams, plan.stage, plan.repeats)

    def _attempt(self, variates: TrialVariates, designs: Array) -> Attempted:
        brief = self._plan.model.vectorized and variates.shape[0] == 1
        made = attempt(variates, designs, self._habits, 1 if brief else self._workers)
        if made.noisy and not self._pace.noisy:
            self._pace = replace(self._pace, noisy=True)
        return made

    def _finish(
        self, variates: TrialVariates, rows: Array, counts: Array, designs: Array, outputs: Array,
        stretch: Array,
    ) -> None:  # fmt: skip
        """Take in `counts` trials of each of the `rows`, which each used up this `stretch` (S,)."""
        columns, owners = self._plan.columns, rows.repeat(counts)
        at = np.minimum(np.searchsorted(columns, designs), len(columns) - 1)
        if not (kept := columns[at] == designs).all():  # some fell while a joint call waited
            at, designs, outputs = at[kept], designs[kept], outputs[kept]
        needed = self._plan.alive.T[at][:, owners]
        faulty = faulty_trials(variates, designs, outputs, needed, self._strict)
        means = np.zeros((len(columns), len(owners)))
        means[at] = np.where(needed[:, :, None] & ~faulty[:, None], outputs, 0.0).mean(axis=2)
        means[:, faulty], self._open[owners[faulty]] = np.nan, False
        self._add(owners, _places(counts), means.T)
        self._used[rows] += counts[:, None] * stretch
        self._idle[rows] = 0 if stretch.any() else self._idle[rows] + counts

    def _add(self, owners: Array, places: Array, means: Array) -> None:
        places = self.count[owners] + places
        self._pieces.append((owners, places, means))
        self.count[owners] = places + 1  # the last of each replication's stands
        if (most := places.max() + 1) * self._plan.alive.size > MAX_STAGE_OUTPUTS:
            raise SettingError(
                f"{most:,} trials of {self._plan.alive.size:,} designs in one stage is past the "
                f"limit of {MAX_STAGE_OUTPUTS:,} outputs; cut the data into smaller batches"
            )


def _places(counts: Array) -> Array:
    """0, 1, ... up to each of the `counts` in turn."""
    ends = counts.cumsum()
    return np.arange(ends[-1]) - (ends - counts).repeat(counts)
