"""The proof system of facility location. A region is each site's state: FREE, OPEN or CLOSED."""

import numpy as np

from coop.protocol.data.arrays import CLOSED, FREE, OPEN, Bools, Fixings, Ints
from coop.verifier.exact import NO_PLAN, PLACES, amount, as_float, compiled, require, total
from coop.verifier.instance import BLOCK_PAIRS, Instance
from coop.verifier.multipliers import Multipliers
from coop.verifier.tree import ProofSystem, Prove


class Sites(ProofSystem[Fixings]):
    def __init__(self, instance: Instance) -> None:
        self.root, self._unreduced = instance.states, instance.undominated
        self._multipliers = Multipliers(self._unreduced)
        self._prices = np.zeros(instance.n_customers, np.int64)
        self._forced = np.zeros((2, len(self.root)), np.int64)
        self._set_instance(self._unreduced)

    def size(self, region: Fixings) -> int:
        return region.nbytes

    def plain(self, region: Fixings) -> int:
        return self._instance.floor(region)

    def bound(self, region: Fixings, numbers: Ints) -> tuple[int, Fixings, int]:
        multipliers, fixings = self._multipliers, self._multipliers.read(numbers)
        if (bound := self._relax(region)) is None:
            return NO_PLAN, region, NO_PLAN
        if not len(fixings):
            return multipliers.amount(bound), region, NO_PLAN
        valid, excluded = _fix(region := region.copy(), fixings, self._forced)
        require(valid, "a fixing is not of a free site")
        return multipliers.amount(bound), region, multipliers.amount(excluded)

    def split(self, region: Fixings, numbers: Ints) -> tuple[Fixings, Fixings]:
        site = numbers.item(0) if len(numbers) == 1 else -1
        require(0 <= site < len(region) and region[site] == FREE, "a split is not on a free site")
        closed, opened = region.copy(), region.copy()
        closed[site], opened[site] = CLOSED, OPEN
        return closed, opened

    def conclude(self, bound: int) -> int:
        return self._unreduced.sharpened(bound)

    def reduce(self, region: Fixings, threshold: int) -> int:
        """Forbid the pairs whose bound is above the threshold.

        That is the bound with the pair's site open, plus what it costs above its multiplier.
        """
        instance, multipliers = self._instance, self._multipliers
        if self._relax(region) is None:
            return NO_PLAN
        most = (threshold - multipliers.amount(0)) >> (PLACES - multipliers.scale)
        ticks, kept, excluded = multipliers.costs()[0], [], NO_PLAN
        for number, block in enumerate(instance.blocks()):
            above = ticks[number * BLOCK_PAIRS :][:BLOCK_PAIRS] - self._prices[block.customers]
            bounds = self._forced[OPEN][block.sites] + np.maximum(above, 0)
            usable, hopeless = region[block.sites] != CLOSED, bounds > most
            if len(least := bounds[usable & hopeless]):
                excluded = min(excluded, multipliers.amount(int(least.min())))
            kept.append(usable & ~hopeless)
        self._set_instance(instance.only(np.concatenate(kept)))
        return excluded

    def parts(self, region: Fixings, numbers: Ints, prove: Prove) -> tuple[int, Fixings]:
        """Add up the parts' lemmas: a free site is in one part, and a customer in one at most."""
        instance, free = self._instance, region == FREE
        of_site, of_customer, lemmas = np.split(numbers, np.cumsum([len(free), len(self._prices)]))
        require(len(of_customer) == len(self._prices) and len(lemmas) % 5 == 0, "parts are missing")
        labels, sizes = np.unique(of_site[free], return_counts=True)
        by_count = {a: [-NO_PLAN] * (b + 1) for a, b in np.column_stack([labels, sizes]).tolist()}
        for label, fewest, most, *written in map(np.ndarray.tolist, lemmas.reshape(-1, 5)):
            require(0 <= fewest <= most < len(by_count.get(label, ())), "a lemma has no part")
            sites, price = free & (of_site == label), as_float(*written)
            part = Sites(self._part(region, sites, of_customer == label, fewest, most, price))
            bound, bounds = part.conclude(prove(part, part.root)), by_count[label]
            for count in range(fewest, most + 1):
                bounds[count] = max(bounds[count], bound - amount(price) * count)

        others = instance.cheapest_at(region != CLOSED)[~np.isin(of_customer, labels)]
        rest = total(others) + total(instance.opening[region == OPEN])
        counts, least = instance.counts(region), np.array([rest], object)  # by free sites open
        for bounds in by_count.values():
            before = least[: max(counts.stop, 1)]
            least = np.full(len(before) + len(bounds) - 1, NO_PLAN, object)
            for count, bound in enumerate(bounds):
                window = least[count : count + len(before)]
                window[:] = np.minimum(window, before + bound)
        return min((least[count] for count in counts), default=NO_PLAN), region

    def _part(
        self, region: Fixings, sites: Bools, customers: Bools, fewest: int, most: int, price: float
    ) -> Instance:
        """A part as an instance. One more site, always open, offers the best of all the others."""
        elsewhere = self._instance.cheapest_at(~sites & (region != CLOSED))[customers]
        served, count = np.flatnonzero(elsewhere < np.inf), int(sites.sum())
        own = self._instance.only(sites[self._instance.sites] & customers[self._instance.customers])
        priced = (opening := own.opening[sites]) + price
        is_exact = (priced - price == opening) & (priced - opening == price)
        return Instance(
            n_customers=len(elsewhere),
            customers=np.append(customers.cumsum()[own.customers] - 1, served),
            sites=np.append(sites.cumsum()[own.sites] - 1, np.full(len(served), count)),
            costs=np.append(own.costs, elsewhere[served]),
            opening=np.append(np.where(is_exact, priced, np.nextafter(priced, -np.inf)), 0.0),
            states=np.array([FREE] * count + [OPEN], np.int8),
            fewest=fewest + 1,
            most=most + 1,
        )

    def _set_instance(self, instance: Instance) -> None:
        self._instance = instance
        self._starts = np.searchsorted(
            instance.sites, np.arange(len(self.root) + 1, dtype=instance.sites.dtype)
        )
        self._multipliers.set_instance(instance)

    def _relax(self, region: Fixings) -> int | None:
        instance, multipliers = self._instance, self._multipliers
        self._prices[:] = multipliers.values
        table = self._starts, instance.customers, *multipliers.costs()
        limits = instance.fewest, instance.most, multipliers.cap
        return _relax(*table, *limits, region, self._prices, self._forced)


@compiled
def _relax(
    starts: Ints,
    customers: Ints,
    costs: Ints,
    opening: Ints,
    fewest: int,
    most: int,
    cap: int,
    states: Fixings,
    prices: Ints,
    forced: Ints,
) -> int | None:
    """The Lagrangian bound, or None if the count limits cannot be met.

    `forced[state, site]` becomes the bound with a free site in that state.
    """
    bound, reduced = 0, np.empty(len(states), np.int64)
    for site in range(len(states)):
        if states[site] == OPEN:  # No price stays above its costs, so it is paid nothing.
            bound, fewest, most = bound + opening[site], fewest - 1, most - 1
            for pair in range(starts[site], starts[site + 1]):
                prices[customers[pair]] = min(prices[customers[pair]], costs[pair])
    free = np.flatnonzero(states == FREE)
    fewest, most = max(fewest, 0), min(most, len(free))
    if fewest > most:
        return None
    for candidate in free:
        start, end, paid = starts[candidate], starts[candidate + 1], 0
        own, who = costs[start:end], customers[start:end]
        if len(own) == len(prices):  # The same sum, but several times as fast.
            for place in range(len(own)):
                paid += max(prices[place] - own[place], 0)
        else:
            for place in range(len(own)):
                paid += max(prices[np.uint64(who[place])] - own[place], 0)
        reduced[candidate] = opening[candidate] - paid
    ranked = np.sort(reduced[free])
    taken = min(max(int(np.searchsorted(ranked, 0)), fewest), most)
    bound += int(prices.sum() + ranked[:taken].sum())

    # Forcing a site in may push the last one out, and forcing one out may draw the next one in.
    last = ranked[taken - 1] if taken > 0 else -4 * cap
    following = ranked[taken] if taken < len(free) else 4 * cap
    pushed_out = last if taken == most else max(last, 0)
    drawn_in = following if taken == fewest else min(following, 0)
    forced[:] = bound
    for candidate in free:
        forced[OPEN, candidate] += max(reduced[candidate] - pushed_out, 0)
        forced[CLOSED, candidate] += max(drawn_in - reduced[candidate], 0)
    return bound


@compiled
def _fix(states: Fixings, fixings: Ints, forced: Ints) -> tuple[bool, int]:
    """Apply fixings. Returns whether they are valid, and the least bound on what they exclude.

    Each is twice the step to its site, plus the state.
    """
    site, excluded = 0, 2**63 - 1
    for fixing in fixings:
        site, state = site + (fixing >> 1), fixing & 1
        if not (0 <= site < len(states) and states[site] == FREE):
            return False, 0
        states[site], excluded = state, min(excluded, forced[1 - state, site])
    return True, excluded
