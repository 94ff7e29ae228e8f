"""`jump` and `frozen`: one walk through a portfolio's valuations, which tells each mistake once."""

from bisect import bisect_right
from collections import deque
from collections.abc import Iterator
from math import log1p
from typing import NamedTuple

from ledger.account.holdings import Move
from ledger.events import MarketMove
from ledger.phrases import Coded
from replay.controls.reviews import accepted
from replay.controls.screen import limits, mistakes
from replay.controls.screen.series import WILD, Series, Step
from replay.controls.screen.suspicion import Suspicion, suspect

#: No smaller change is looked into. A limit is a logarithm, and a change is not.
SMALL = limits.FLOOR * 0.9
FROZEN_AFTER = 10
#: Of those, so many must be of working days: a feed that has every day repeats itself all through the New Year.
_FROZEN_WORKING_DAYS = 5
#: A price that is set once a month is repeated on so many working days.
_A_MONTH = 23
#: In calendar days. A move that a market could have made, and that is undone later than this, is no spike.
_SPIKE_LASTS = 14
#: A step that is over this share of its limit counts, where the next or a flow's date bears the mistake out.
_BORNE_OUT = 1 / 2


class _Misdated(NamedTuple):
    """A flow, the step that it is dated in (None: after the last), and the one that it shows in."""

    flow: Move
    dated_in: Step | None
    shows_in: Step


class Walk:
    def __init__(self, series: Series) -> None:
        self._series = series
        #: The valuations that nothing should be measured from.
        self.wrong: set[int] = set()
        #: The steps that a suspicion accounts for.
        self._told: set[int] = set()
        #: For the step that ends a run of wrong valuations, the last good one.
        self._resumed: dict[int, int] = {}
        #: The last step that was strained enough to be weighed against its neighbours.
        self._weighed = 0
        self._large = [index for index, change in enumerate(series.changes) if not -SMALL < change < SMALL]

    def suspicions(self) -> Iterator[Suspicion]:
        series, large, repeats = self._series, set(self._large), set(self._series.repeats)
        for index in sorted(large | repeats):
            if index in self._told:
                continue
            if index in repeats and (frozen := self._frozen(index)):
                yield frozen
            elif index in large and (self._may_jump(index) or (index + 1 in large and self._may_jump(index + 1))):
                step = series.step(self._start_of(index), index)
                yield from self._judged(step) if step else ()

    def is_unsettled(self) -> bool:
        """Whether even a small step more could change what is told of those so far."""
        series, count = self._series, len(self._series.days)
        if count <= 2 * limits.YOUNG + 2 and (self._large or any(flow.sign < 0 for flow in series.flows)):
            return True
        deque(self.suspicions(), 0)
        last = max([self._weighed, *self._told])
        return last > 0 and last >= count - limits.REACH - 2

    def _may_jump(self, index: int) -> bool:
        """Nearly every large move ends here, before any money is added up."""
        series = self._series
        if index in series.disturbed or abs(change := series.changes[index]) > WILD or index in self._resumed:
            return True
        days = limits.weekdays(series.days[index - 1], series.days[index])
        return abs(log1p(change)) > limits.unusual_limit(series.usual_at(index), days)

    def _start_of(self, index: int) -> int:
        """A price that was not renewed for a while makes up for all that time in one step."""
        if index in self._resumed:
            return self._resumed[index]
        series, start = self._series, index - 1
        while start > max(index - limits.RECENT, 0) and series.values[start] == series.values[start - 1]:
            if series.changes[start] and start not in self.wrong:
                break
            start -= 1
        stale = self._moved(start) and (index - start <= _A_MONTH or self._used_to_move(start))
        return start if stale else index - 1

    def _moved(self, index: int) -> bool:
        return 0 < abs(self._series.changes[index]) < WILD and index not in self._told

    def _used_to_move(self, index: int) -> bool:
        steps = range(max(index - limits.YOUNG, 0) + 1, index + 1)
        return (moved := sum(map(self._moved, steps))) > 1 and moved * 2 > len(steps)

    def _frozen(self, index: int) -> Suspicion | None:
        """The run of equal values whose first repeat this is."""
        series, first, last = self._series, index - 1, index
        values, days, value = series.values, series.days, series.values[index]
        if (first and values[first - 1] == value) or not self._used_to_move(first):
            return None
        # What is left in an emptied account is cash.
        if any(
            value * 10 <= values[each] for each in range(max(first - limits.YOUNG, 0), first) if each not in self.wrong
        ):
            return None
        while last < min(first + limits.REACH, len(values) - 1) and values[last + 1] == value:
            last += 1
        steps = (series.step(each - 1, each) for each in range(index, last + 1) if each in series.disturbed)
        across = [step for step in steps if step and step.flows and abs(step.gap) > series.dust_at(step.last)]
        works = series.fold.schedule.reference.calendar.works
        long = last - first + 1 >= FROZEN_AFTER and sum(map(works, days[first : last + 1])) >= _FROZEN_WORKING_DAYS
        if not (long or across):
            return None
        self._told.update(range(index, last + 1))
        self.wrong.update(range(index, last + 1))
        self._resumed[last + 1] = first
        # The key stays the same as the run grows, unless it crosses another flow.
        ids = [each.id for each in series.valuations[first : first + FROZEN_AFTER]] if long else []
        ids += [id for step in across for id in _ids(step)]
        detail = mistakes.frozen(series, first, last + 1 - first if long else 0, across[0] if across else None)
        day, grave = days[index] if long else across[0].day, any(step.is_grave for step in across)
        return suspect(series.fold.timeline, day, "frozen", grave, ids, detail)

    def _judged(self, step: Step) -> Iterator[Suspicion]:
        if step.strain <= _BORNE_OUT and not step.is_grave:
            return
        self._weighed = max(self._weighed, step.last)
        if misdated := self._misdated(step):
            yield from self._of_a_misdated_flow(*misdated)
        elif not self._is_the_markets(step):
            back = self._way_back(step)
            if back and (step.is_unusual or self._blames(step, back)):
                yield from self._of_a_spike(step, back)
            elif step.is_unusual:
                self._told.add(step.last)
                self.wrong.update([step.last] if step.gap < 0 else [])
                yield self._jump(step, _ids(step), mistakes.lasting(step))

    def _blames(self, step: Step, back: Step) -> bool:
        """A wrong value may pass as the end of a long step, and show only in the short one that follows."""
        return back.day - step.day <= _SPIKE_LASTS and back.is_unusual and not self._is_the_markets(back)

    def _jump(self, step: Step, ids: list[str], detail: Coded) -> Suspicion:
        return suspect(self._series.fold.timeline, step.day, "jump", step.is_grave, ids, detail)

    def _is_the_markets(self, step: Step) -> bool:
        fold = self._series.fold
        moves = fold.schedule.reference.history.of(MarketMove)
        across = [each for each in moves if step.earlier.date < each.date <= step.later.date]
        named = any(each.strategy in (None, fold.timeline.on(each.date.toordinal()).strategy) for each in across)
        return named and not step.is_grave

    def _way_back(self, step: Step) -> Step | None:
        """The later step that undoes this one."""
        series, large = self._series, self._large
        for index in large[bisect_right(large, step.last) : bisect_right(large, step.last + limits.REACH)]:
            late = index > step.last + 1 and series.days[index] - step.day > _SPIKE_LASTS
            if (late and not step.is_grave) or (index > step.last + 1 and step.strain <= 1):
                break
            if (series.changes[index] > 0) != (step.gap > 0):
                back, bridge = series.step(index - 1, index), series.step(step.first, index)
                if back and bridge and bridge.size * 2 < min(step.size, back.size) and back.strain > _BORNE_OUT:
                    return back
        return None

    def _of_a_spike(self, step: Step, back: Step) -> Iterator[Suspicion]:
        series, run = self._series, range(step.last, back.last)
        self._told.update(run)
        self.wrong.update(run)
        self._resumed[back.last] = step.first
        # The way back is in the key: a review of the first move must not accept the second unseen.
        spike = self._jump(step, [*_ids(step), back.earlier.id, back.later.id], mistakes.passing(step, back))
        yield spike
        # A suspicion holds no fee that follows a charge on record, yet the next one starts from this value.
        charged = any(step.day <= day < back.day for _, day in series.fold.records)
        if charged and step.is_grave and spike.key not in accepted(series.fold.schedule.history):
            yield suspect(series.fold.timeline, back.day, "jump", True, _ids(back), mistakes.built_on(back))
        if (bridge := series.step(step.first, back.last)) and not bridge.is_unusual:
            self._told.add(back.last)

    def _misdated(self, step: Step) -> _Misdated | None:
        """The flow that explains this step, and a neighbour too, if it is moved across a valuation near its date."""
        series, slack, found = self._series, limits.MISDATED_BY, []
        for flow in series.flows_in(step.after - slack, step.day + slack):
            inside = step.after < flow.day <= step.day
            if flow.currency == step.currency and not abs(step.gap) <= 2 * flow.amount <= 4 * abs(step.gap):
                continue
            mended = _moved_out(step, flow) if inside else _moved_in(step, flow)
            if mended is None or not mistakes.explains(mended, step):
                continue
            home = series.index_on(flow.day)
            near = range(max(series.index_on(flow.day - slack), 1), series.index_on(flow.day + slack + 1) + 1)
            for index in (each for each in near if not step.first < each <= step.last) if inside else [home]:
                if index == len(series.days):
                    found += [(0.0, _Misdated(flow, None, step))] if step.is_unusual and not inside else []
                elif index and index not in self._told and (other := series.step(index - 1, index)):
                    better = _moved_in(other, flow) if inside else _moved_out(other, flow)
                    if better and _bears_out(step, other, better):
                        pair = (step, other) if inside else (other, step)
                        found.append((better.size - other.size, _Misdated(flow, *pair)))
        return min(found, key=lambda each: each[0])[1] if found else None

    def _of_a_misdated_flow(self, flow: Move, dated_in: Step | None, shows_in: Step) -> Iterator[Suspicion]:
        """It is dated on the first valuation that disagrees with the flow."""
        early = dated_in is not None and dated_in.last < shows_in.last
        step = dated_in if dated_in and early else shows_in
        detail = mistakes.misdated(step, flow, shows_in if early else None)
        found = [] if self._is_the_markets(step) else [self._jump(step, [*_ids(step), flow.event.id], detail)]
        self._series.redate(flow, _day_within(shows_in, flow))
        self._told.update(each.last for each in (dated_in, shows_in) if each and not _still_unusual(each))
        yield from found


def _ids(step: Step) -> list[str]:
    return [id for id in (step.earlier.id, *(flow.event.id for flow in step.flows), step.later.id) if id]


def _day_within(step: Step, flow: Move) -> int:
    return min(max(flow.day, step.after + 1), step.day)


def _moved_in(step: Step, flow: Move) -> Step | None:
    return step.with_flows([*step.flows, flow._replace(day=_day_within(step, flow))])


def _moved_out(step: Step, flow: Move) -> Step | None:
    return step.with_flows([each for each in step.flows if each != flow])


def _bears_out(step: Step, other: Step, better: Step) -> bool:
    """One of the two must be a jump by itself, unless the flow fits both closely."""
    if abs(better.gap) >= abs(other.gap):
        return False
    return step.is_unusual or other.is_unusual or (other.strain > _BORNE_OUT and mistakes.explains(better, other))


def _still_unusual(step: Step) -> bool:
    again = step.series.step(step.first, step.last)
    return again is not None and again.is_unusual
