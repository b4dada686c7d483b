"""From dual values to candidates.

Where listeners put no load on anything, who decodes follows from who sends, and a candidate is a sender. Where they do,
as when they answer, a candidate is a sender with one set of listeners.
"""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from mhwn_dsl.solver import Bools, Floats, Ints
from mhwn_models.arrays import as_runs, incidence, owners, runs, starts
from mhwn_models.kernels.slots.candidates import SOMETHING, Candidates
from mhwn_models.kernels.slots.compatible_set import ANY_STREAM
from mhwn_models.kernels.slots.dual_values import DualValues
from mhwn_models.kernels.slots.knapsacks import failing
from mhwn_models.structure.receptions import ReceptionTable

MOST_LISTENER_SETS = 300  # of one mode; beyond, its listeners are taken not to disturb each other


class Options(NamedTuple):
    """Each option has a mode and a constant, each term an option and a weight, and each entry a term and a reception.

    All the receptions of a `joint` option are heard, and they make it a candidate of its own.
    """

    mode: Ints
    constant: Floats
    joint: Bools
    option: Ints
    weight: Floats
    term: Ints
    reception: Ints

    def where(self, kept: Bools) -> Options:
        """Return the options that are `kept`, with their terms and entries."""
        terms = kept[self.option]
        entries = terms[self.term]
        return Options(
            self.mode[kept],
            self.constant[kept],
            self.joint[kept],
            (np.cumsum(kept) - 1)[self.option[terms]],
            self.weight[terms],
            (np.cumsum(terms) - 1)[self.term[entries]],
            self.reception[entries],
        )

    def then(self, more: Options) -> Options:
        """Return these options followed by `more`."""
        more = more._replace(option=more.option + len(self.mode), term=more.term + len(self.option))
        return Options._make(map(np.concatenate, zip(self, more, strict=True)))

    @staticmethod
    def of_sets(mode: Ints, value: Floats, joint: Bools, owner: Ints, reception: Ints) -> Options:
        """Make an option without weights from each set of receptions. `owner` gives the set of each `reception`."""
        return Options(mode, value, joint, np.arange(len(mode)), np.zeros(len(mode)), owner, reception)


class Subproblem(NamedTuple):
    """The candidates of one pricing call, with a run of receptions for each of their receivers.

    It is `relaxed` if a set of candidates that fits may fail the knapsacks.
    """

    candidates: Candidates
    potential: Floats  # the most that each candidate's value can be
    first_reception: Ints
    reception: Ints
    relaxed: bool = False


def options_at(
    table: ReceptionTable, values: DualValues, useful: Bools, element_price: Floats, *, every: bool = False
) -> tuple[Options, bool]:
    """List the options of a `table` that have a positive value, or `every` one, on the `useful` links.

    Their worth comes from the dual `values` and from the `element_price` of each mode and reception. The second result
    says whether some listeners were too many to list, and so are assumed not to disturb each other.
    """
    modes = table.modes
    knapsacks = table.knapsacks
    mode_price, reception_price = np.split(element_price, [len(modes.node)])
    per_mw = values.per_mw[modes.node]
    power = np.where(per_mw > 0, modes.high, modes.low)
    mode_price = mode_price + values.airtime[modes.node, modes.mcs] + per_mw * power
    heard = useful[knapsacks.link]
    earning = np.bincount(knapsacks.mode, reception_price > 0, len(modes.node)) > 0
    options = _expanded(table, values, heard, mode_price, earning | every)
    joint = np.zeros(len(table.network.nodes), bool)
    joint[table.node[heard & ((knapsacks.reception_row > 0) | (reception_price != 0))]] = True
    single = table.presolved.single[modes.node[options.mode]]
    listed = joint[modes.node[options.mode]] & ~single
    by_set, crowded = _by_listener_set(table, options.where(listed), reception_price, every)
    by_listener = _by_listener(table, options.where(single), reception_price, joint)
    options = options.where(~single & (~listed | crowded[options.mode]))
    options.constant[:] += np.bincount(knapsacks.mode, reception_price.clip(min=0), len(modes.node))[options.mode]
    options = options.then(by_listener).then(by_set)
    return options if every else options.where(_potential(options) > SOMETHING), bool(crowded.any())


def _potential(options: Options) -> Floats:
    return options.constant + np.bincount(options.option, options.weight, len(options.mode))


def _expanded(table: ReceptionTable, values: DualValues, heard: Bools, mode_price: Floats, earning: Bools) -> Options:
    """Return each option of a node under each of its modes. One that earns by itself gets a term for any listener."""
    modes = table.modes
    knapsacks = table.knapsacks
    rate = table.network.rate[modes.mcs]
    mode, source = runs(values.first_option, modes.node)
    stream = values.stream[source]
    suits = (modes.stream[mode] == ANY_STREAM) | (stream == ANY_STREAM) | (modes.stream[mode] == stream)
    mode = mode[suits]
    source = source[suits]
    option, priced = runs(values.first_term, source)
    weight = rate[mode[option]] * values.weight[priced, modes.mcs[mode[option]]]
    term, entry = runs(values.first_entry, priced)
    reception = table.reception(values.link[entry], mode[option[term]])
    kept = (reception >= 0) & (weight[term] > 0)
    kept[kept] = heard[reception[kept]]

    idle = np.flatnonzero(earning | (mode_price > 0))
    constant = np.append(mode_price[mode] + rate[mode] * values.base[source], mode_price[idle])
    mode = np.append(mode, idle)
    anyone = np.flatnonzero(earning[mode] | (constant > 0))
    listeners = np.flatnonzero(heard)
    listeners = listeners[np.argsort(knapsacks.mode[listeners], kind="stable")]
    place, position = runs(starts(knapsacks.mode[listeners], len(modes.node)), mode[anyone])
    term = np.append(term[kept], len(option) + place)
    option = np.append(option, anyone)
    has_entries = np.bincount(term, minlength=len(option)) > 0
    options = Options(
        mode,
        constant,
        np.zeros(len(mode), bool),
        option[has_entries],
        np.append(weight, np.zeros(len(anyone)))[has_entries],
        (np.cumsum(has_entries) - 1)[term],
        np.append(reception[kept], listeners[position]),
    )
    return options.where(np.bincount(options.option, minlength=len(mode)) > 0)


def _by_listener(table: ReceptionTable, options: Options, reception_price: Floats, joint: Bools) -> Options:
    """Return an option for each reception of the senders that have one listener, at the best value that it has."""
    count = len(table.knapsacks.link)
    pairs, pair = np.unique(options.option[options.term] * count + options.reception, return_inverse=True)
    option, reception = np.divmod(pairs, max(count, 1))
    best = np.full(count, -np.inf)
    earned = np.bincount(pair, options.weight[options.term], len(pairs))
    np.maximum.at(best, reception, options.constant[option] + earned)
    reception = np.flatnonzero(best > -np.inf)
    value = (best + reception_price)[reception]
    mode = table.knapsacks.mode[reception]
    return Options.of_sets(mode, value, joint[table.node[reception]], np.arange(len(reception)), reception)


def _by_listener_set(
    table: ReceptionTable, options: Options, reception_price: Floats, every: bool
) -> tuple[Options, Bools]:
    """Return an option for each set of listeners that fit and all add value, and the modes with too many sets."""
    terms: list[dict[int, set[int]]] = [defaultdict(set) for _ in options.mode]
    for term, reception in zip(options.term.tolist(), options.reception.tolist(), strict=True):
        terms[options.option[term]][reception].add(term)
    found: dict[int, dict[tuple[int, ...], float]] = defaultdict(dict)
    crowded = np.zeros(len(table.modes.node), bool)
    for mode, constant, of_reception in zip(options.mode.tolist(), options.constant.tolist(), terms, strict=True):
        grown: list[tuple[tuple[int, ...], set[int], float]] = [((), set(), constant)]
        for reception in sorted(of_reception) if not crowded[mode] else ():
            for members, met, value in list(grown):
                gain = options.weight[list(of_reception[reception] - met)].sum() + reception_price[reception]
                joined = (*members, reception)
                if (every or gain > 0 or not members) and not failing(table.knapsacks, np.array(joined)).any():
                    grown.append((joined, met | of_reception[reception], value + gain))
            if len(grown) > MOST_LISTENER_SETS:
                crowded[mode] = True
                break
        for members, _, value in grown[1:]:
            found[mode][members] = max(value, found[mode].get(members, -np.inf))
    listed = [(mode, *each) for mode, sets in found.items() if not crowded[mode] for each in sets.items()]
    mode_of = np.array([mode for mode, *_ in listed], np.int64)
    value_of = np.array([value for *_, value in listed], float)
    first, receptions = as_runs([members for _, members, _ in listed])
    return Options.of_sets(mode_of, value_of, np.ones(len(listed), bool), owners(first), receptions), crowded


def candidates_of(table: ReceptionTable, options: Options, *, by_mode: bool = False) -> Subproblem:
    """Merge the `options` of one node and load, or with `by_mode` of one mode. Joint ones stay apart, at the end."""
    knapsacks = table.knapsacks
    node = table.modes.node[options.mode]
    rows = len(knapsacks.load) + len(table.modes.node)
    kind = node * rows + (options.mode if by_mode else knapsacks.mode_row[options.mode])
    kind = np.where(options.joint, len(table.network.nodes) * rows + np.arange(len(node)), kind)
    _, example, candidate = np.unique(kind, return_index=True, return_inverse=True)
    count = len(example)

    # A receiver is a reception, or all those of a joint option.
    of_entry = options.option[options.term]
    receptions = len(knapsacks.link) + 1
    keys = candidate[of_entry] * receptions + np.where(options.joint[of_entry], 0, options.reception + 1)
    keys, entry = np.unique(keys, return_inverse=True)
    receiver, reception = np.divmod(np.unique(entry * receptions + options.reception), receptions)
    owner = (keys // receptions)[receiver]
    place, check = runs(knapsacks.first_check, reception)
    used = np.union1d(knapsacks.resource[check], knapsacks.counter)
    resource = np.searchsorted(used, knapsacks.resource[check])

    load = knapsacks.load[np.ix_(knapsacks.mode_row[options.mode[example]], used)]
    if (loaded := options.joint[example][owner] & (knapsacks.reception_row[reception] > 0)).any():
        row, which = np.unique(knapsacks.reception_row[reception[loaded]], return_inverse=True)
        load += incidence(owner[loaded], which, (count, len(row))) @ knapsacks.load[np.ix_(row, used)]
    # A check's limit counts its own reception's load, which a candidate that is not joint lacks.
    own_load = knapsacks.load[knapsacks.reception_row[reception[place]], knapsacks.resource[check]]
    limit = knapsacks.limit[check] - ~options.joint[example][owner[place]] * own_load
    is_last = np.diff(receiver[place], append=-1) != 0

    by_candidate = np.argsort(candidate, kind="stable")
    by_option = np.argsort(np.argsort(by_candidate)[options.option], kind="stable")
    term = np.argsort(by_option)[options.term]
    by_term = np.argsort(term, kind="stable")
    candidates = Candidates(
        node[example],
        load,
        starts(owner[place], count),
        resource,
        limit - load[owner[place], resource],
        limit,
        receiver[place],
        is_last * np.random.default_rng(0).integers(1, 2**56, len(check)),
        starts(candidate[by_candidate], count),
        options.constant[by_candidate],
        starts(np.argsort(by_candidate)[options.option][by_option], len(node)),
        options.weight[by_option],
        starts(term[by_term], len(by_option)),
        entry[by_term],
        np.searchsorted(used, knapsacks.counter),
        np.ascontiguousarray(knapsacks.switch_load[:, used]),
    )
    potential = np.zeros(count)
    np.maximum.at(potential, candidate, _potential(options))
    return Subproblem(candidates, potential, starts(receiver, len(keys)), reception)


def candidate_of_reception(table: ReceptionTable, pricing: Subproblem) -> Ints:
    """Return for each reception of a `table` the candidate in `pricing` that has it or else its mode, or -1."""
    knapsacks = table.knapsacks
    candidates = pricing.candidates
    of_receiver = np.zeros(len(pricing.first_reception) - 1, np.int64)
    of_receiver[candidates.receiver] = owners(candidates.first_check)
    own = of_receiver[owners(pricing.first_reception)]
    by_mode = np.full(len(table.modes.node), -1)
    by_mode[knapsacks.mode[pricing.reception]] = own
    found = by_mode[knapsacks.mode]
    found[pricing.reception] = own
    return found
