"""Tiny periodic plants, and their optima by trying every route, slot and channel. No code of the product is used."""

import math
import random
from collections import defaultdict
from itertools import combinations, permutations, product

NOISE = 1e-10
THRESHOLD = 10**0.8


def plant(seed):
    """Return the data of a random scenario of four or five nodes, and options for it."""
    draw = random.Random(seed)
    nodes = [f"n{number}" for number in range(draw.choice([4, 5]))]
    is_lossy = draw.random() < 0.3
    gains = []
    for number, head in enumerate(nodes):
        parent = draw.choice(nodes[:number] or [None])
        for tail in nodes[:number]:
            level = draw.choice([-80, -88]) if tail == parent or draw.random() < 0.35 else draw.choice([-96, -120])
            entry = {"gain": f"{level} dB", "pdr": draw.choice([0.9, 0.99]) if is_lossy else 1}
            gains += [{"from": tail, "to": head, **entry}, {"from": head, "to": tail, **entry}]
    backbone = nodes[:2] if draw.random() < 0.4 else []
    periods = draw.choice([[4], [6], [3, 6], [2, 4], [4, 6], [2, 3]])
    streams = []
    for number in range(draw.choice([2, 3])):
        source = draw.choice(nodes)
        others = [node for node in nodes if node != source and not {node, source} <= {*backbone}]
        stream = {
            "id": f"s{number}",
            "source": source,
            "weight": draw.choice([1, 2, 3]),
            "deadline": draw.randint(2, 5),
        }
        stream["destinations"] = draw.sample(others, draw.choice([1, 1, 1, 2]))
        stream["reach"] = draw.randint(1, len(stream["destinations"]))
        if number and draw.random() < 0.25:
            stream |= {"after": f"s{number - 1}", "deadline": 5}
        else:
            stream["period"] = draw.choice(periods)
            stream |= {"release": draw.randrange(stream["period"])} if draw.random() < 0.6 else {}
        stream |= {"paths": 2} if draw.random() < 0.15 else {}
        streams.append(stream | ({"reliability": 0.95} if is_lossy else {}))
    radio = {"noise": "-100 dBm", "power": "1 mW", "mcs": [{"name": "base", "sinr": "8 dB", "rate": 1}]}
    data = {"radio": radio | {"acks": draw.random() < 0.4}, "gains": gains, "streams": streams, "backbone": backbone}
    data["nodes"] = [{"id": node, "relay": draw.random() < 0.9} for node in nodes]
    data["reserved"] = [{"period": periods[-1], "at": 0}] * (draw.random() < 0.25)
    channels = draw.choice([1, 2])
    options = {"channels": channels, "radios": draw.choice([1, 1, channels])}
    options["repeat"] = draw.choice(["period", "period", "cycle"])
    return data, options | {"objective": draw.choice(["latency", "streams"])}


class TooLarge(Exception):
    """The enumeration has used up its steps."""


class Truth:
    """Every plan for the `data` of a `plant` under its `options`. `most_senders` limits each channel of a slot."""

    def __init__(self, data, options, most_senders=math.inf, steps=30_000):
        self.data = data
        self.options = options
        self.most_senders = most_senders
        self.steps = steps
        self.streams = {stream["id"]: stream for stream in data["streams"]}
        self.gain = {(each["from"], each["to"]): 10 ** (int(each["gain"].split()[0]) / 10) for each in data["gains"]}
        self.acks = data["radio"]["acks"]
        self.chance = {(each["from"], each["to"]): each["pdr"] ** (1 + self.acks) for each in data["gains"]}
        self.cycle = math.lcm(*map(self.period, self.streams), *(each["period"] for each in data["reserved"]))
        self.routes = {name: list(self._routes(stream)) for name, stream in self.streams.items()}

    def first(self, name):
        return self.first(self.streams[name]["after"]) if "after" in self.streams[name] else name

    def period(self, name):
        return self.streams[self.first(name)]["period"]

    def place(self, node):
        return "wire" if node in self.data["backbone"] else node

    def optimum(self):
        """The least worst latency over deadline, or the greatest weight. None if there is no plan."""
        deadlines = {name: stream["deadline"] for name, stream in self.streams.items()}
        if self.options["objective"] == "streams":
            subsets = [names for count in range(len(deadlines) + 1) for names in combinations(deadlines, count)]
            for names in sorted(subsets, key=self._weight, reverse=True):
                is_closed = all(self.streams[name].get("after", name) in names for name in names)
                if is_closed and self.has_plan({name: deadlines[name] for name in names}):
                    return self._weight(names)
        for ratio in sorted({slots / most for most in deadlines.values() for slots in range(1, most + 1)}):
            if self.has_plan({name: int(ratio * most + 1e-9) for name, most in deadlines.items()}):
                return ratio
        return None

    def least_total(self):
        """The least sum of the latencies."""
        choices = product(*(range(1, stream["deadline"] + 1) for stream in self.streams.values()))
        plans = (each for each in sorted(choices, key=sum) if self.has_plan(dict(zip(self.streams, each, strict=True))))
        return next(map(sum, plans), None)

    def fewest_new(self, old):
        """The fewest cells that are not among the `old` cells of a plan's file."""
        keys = {(c["stream"], c["node"], frozenset(c["receivers"]), c["slot"], c["channel"]) for c in old}
        keys = {(name, node, heads, slot % self.period(name), channel) for name, node, heads, slot, channel in keys}
        limits = {name: stream["deadline"] for name, stream in self.streams.items()}
        counts = (
            sum(
                (key[0], key[3], frozenset(heads), key[4] % self.period(key[0]), key[5]) not in keys
                for key, heads in cells
            )
            for cells in (plan.items() for plan in self._plans(limits))
        )
        return min(counts, default=None)

    def has_plan(self, limits):
        """Whether the streams that `limits` names can all arrive within those latencies."""
        return next(self._plans(limits), None) is not None

    def _weight(self, names):
        return sum(self.streams[name]["weight"] for name in names)

    def _routes(self, stream):
        """Yield the lists of (path, tail, head, attempts) that deliver a stream, each link after the one before it."""
        trees = [tree for count in range(1, 5) for tree in self._trees(stream, count)]
        for paths in combinations(trees, stream.get("paths", 1)):
            parts = [
                {(tail, head) for tail, head, _ in tree} | {self.place(tail) for tail, *_ in tree} for tree in paths
            ]
            if len(paths) == 1 or parts[0] & parts[1] <= {"wire", stream["source"]}:
                yield [(path, *hop) for path, tree in enumerate(paths) for hop in tree]

    def _trees(self, stream, count):
        source = self.place(stream["source"])
        relays = {node["id"] for node in self.data["nodes"] if node["relay"]}
        links = [pair for pair, gain in self.gain.items() if gain >= THRESHOLD * NOISE]
        links = [pair for pair in links if pair[0] in relays or self.place(pair[0]) == source]
        for tree in combinations(links, count):
            order = next((each for each in permutations(tree) if self._is_tree(source, each)), None)
            for attempts in product((1, 2, 3) if "reliability" in stream else (1,), repeat=count) if order else ():
                hops = [(*link, each) for link, each in zip(order, attempts, strict=True)]
                fewer = ([*hops[:at], (*hops[at][:2], hops[at][2] - 1), *hops[at + 1 :]] for at in range(count))
                if self._delivers(stream, hops) and not any(self._delivers(stream, each) for each in fewer):
                    yield hops

    def _is_tree(self, source, links):
        reached = {source}
        for tail, head in links:
            if self.place(tail) not in reached or self.place(head) in reached:
                return False
            reached.add(self.place(head))
        return True

    def _delivers(self, stream, hops):
        chance = {self.place(stream["source"]): 1}
        for tail, head, attempts in hops:
            chance[self.place(head)] = chance[self.place(tail)] * (1 - (1 - self.chance[tail, head]) ** attempts)
        served = [chance.get(self.place(node), 0) >= stream.get("reliability", 1) for node in stream["destinations"]]
        return sum(served) >= stream["reach"]

    def _plans(self, limits):
        by_packet = self.options["repeat"] == "cycle"
        packets = [(name, k) for name in limits for k in range(self.cycle // self.period(name) if by_packet else 1)]
        firsts = [name for name in limits if self.first(name) == name]
        choices = (
            [self.streams[name]["release"]] if "release" in self.streams[name] else range(self.period(name))
            for name in firsts
        )
        for releases in product(*choices):
            yield from self._send(packets, limits, dict(zip(firsts, releases, strict=True)), {}, {})

    def _send(self, packets, limits, releases, arrivals, cells):
        if not packets:
            yield cells
            return
        (name, packet), *others = packets
        stream = self.streams[name]
        release = releases[self.first(name)] + packet * self.period(name)
        made = arrivals[stream["after"], packet] + 1 if "after" in stream else release
        for route in self.routes[name]:
            ready = {(path, self.place(stream["source"])): made for path in (0, 1)}
            for placed, end in self._hops(name, packet, route, ready, release + limits[name], cells):
                yield from self._send(others, limits, releases, arrivals | {(name, packet): end - 1}, placed)

    def _hops(self, name, packet, route, ready, end, cells):
        if not route:
            yield cells, max(ready.values())
            return
        (path, tail, head, attempts), *rest = route
        places = product(range(ready[path, self.place(tail)], end), range(self.options["channels"]))
        for chosen in combinations(places, attempts):
            self.steps -= 1
            if self.steps < 0:
                raise TooLarge
            placed = dict(cells)
            for key in ((name, packet, path, tail, *place) for place in chosen):
                placed[key] = (*placed.get(key, ()), head)
            if self._holds(placed):
                later = ready | {(path, self.place(head)): chosen[-1][0] + 1}
                yield from self._hops(name, packet, rest, later, end, placed)

    def _holds(self, cells):
        air = defaultdict(list)
        for (name, _, _, tail, time, channel), heads in cells.items():
            every = self.cycle if self.options["repeat"] == "cycle" else self.period(name)
            for slot in range(time % every, self.cycle, every):
                air[slot, channel].append((tail, heads))
        radios = defaultdict(int)
        for (slot, _), sent in air.items():
            roles = [node for tail, heads in sent for node in (tail, *heads)]
            for node in roles:
                radios[slot, node] += 1
            is_reserved = any(slot % each["period"] == each["at"] for each in self.data["reserved"])
            if is_reserved or len(roles) > len({*roles}) or len(sent) > self.most_senders or not self._is_decoded(sent):
                return False
            if self.acks and (len(roles) > 2 * len(sent) or not self._is_decoded([(h[0], (t,)) for t, h in sent])):
                return False
        return max(radios.values()) <= self.options["radios"]

    def _is_decoded(self, sent):
        return all(
            self.gain[tail, head]
            >= THRESHOLD * (NOISE + sum(self.gain[other, head] for other, _ in sent if other != tail))
            for tail, heads in sent
            for head in heads
        )
