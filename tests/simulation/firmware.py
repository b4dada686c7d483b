"""The exported application, compiled and run on a stand-in for TSCH."""

import ctypes
import random
import shutil
import subprocess
from collections import defaultdict
from pathlib import Path

from mhwn_dsl import export
from mhwn_dsl.network.plan import all_slots
from report.plans import tool

STAND_IN = Path(__file__).parents[1] / "io" / "contiki"
LISTENS, BEACON, SENDS = 1, 2, 3
TICKS = 10_000  # in a slot
WITH_DATA = ctypes.CFUNCTYPE(None, ctypes.c_uint, ctypes.c_void_p, ctypes.c_size_t)
SAMPLER = ctypes.CFUNCTYPE(None, ctypes.c_uint)
WIRE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_size_t)


class Site:
    """A copy of the compiled application for each node. A frame reaches those that the plan has listening to it."""

    def __init__(self, exported, folder, **options):
        export(exported, "contiki-app", folder, **options)
        flags = ["-std=c99", "-Wall", "-Werror", "-shared", "-fPIC", '-DPROJECT_CONF_PATH="project-conf.h"']
        sources = ["mhwn.c", "mhwn-plan.c", STAND_IN / "stack.c"]
        subprocess.run([tool("gcc"), *flags, "-I.", f"-I{STAND_IN}", *sources, "-o", "app.so"], cwd=folder, check=True)
        self.scenario = exported.scenario
        self.network = exported.scenario.network
        self.pdr = {(each.sender, each.receiver): each.pdr for each in exported.scenario.gains}
        self.random = random.Random(0)
        self.asn = 0
        self.listeners = defaultdict(set)
        self.allow(exported)
        self.arrivals = []  # the node, the stream and the data
        self.arrived_in = []  # the slot of each
        self.beacons = []  # the slot, the node and the channel
        self.channels = set()  # that carried data
        self.wired = []
        self.kept = []  # what the nodes point to
        self.nodes = {}
        for number, name in enumerate(self.network.nodes):
            node = self.nodes[name] = ctypes.CDLL(shutil.copy(folder / "app.so", folder / f"{number}.so"))
            node.mhwn_stream_number.restype = ctypes.c_uint
            assert node.mhwn_start(number, self.keep(WITH_DATA(self.receiver(name)))) == 0
            node.mhwn_set_wire(self.keep(WIRE(self.wire(name))))
            node.begin_slot(0)
        self.time_source = {
            name: next((other for other in self.nodes if node.join(self.address(other), 0)), None)
            for name, node in self.nodes.items()
            if not self.value(name, "coordinator")
        }

    def keep(self, pointed_to):
        self.kept.append(pointed_to)
        return pointed_to

    def allow(self, exported):
        """Let frames cross the links of a plan, whose streams may then arrive."""
        self.streams = {stream.id: stream for stream in exported.scenario.streams}
        for sent in (sent for entry in all_slots(exported) for sent in entry.transmissions):
            self.listeners[sent.node].update(name for load in sent.loads for name in load.receivers)

    def stream_name(self, name, number):
        return next(each for each in self.streams if self.nodes[name].mhwn_stream_number(each.encode()) == number)

    def receiver(self, name):
        def receive(number, pointer, length):
            stream = self.stream_name(name, number)
            data = ctypes.string_at(pointer, length)
            self.arrivals.append((name, stream, data))
            self.arrived_in.append(self.asn)
            for later in (each.id for each in self.streams.values() if each.after == stream):
                self.send(name, self.nodes[name].mhwn_stream_number(later.encode()), data)

        return receive

    def wire(self, name):
        return lambda frame, length: self.wired.append((name, ctypes.string_at(frame, length)))

    def sample_at_releases(self):
        """Each source sends the number of the slot that follows the call of its sampler."""
        for name, node in self.nodes.items():
            sampler = SAMPLER(lambda number, name=name: self.send(name, number, b"%d" % (self.asn + 1)))
            node.mhwn_set_sampler(self.keep(sampler))

    def value(self, name, variable):
        return ctypes.c_int.in_dll(self.nodes[name], variable).value

    def address(self, name, variable="linkaddr_node_addr"):
        return (ctypes.c_char * 8).in_dll(self.nodes[name], variable).raw

    def send(self, name, number, data):
        return self.nodes[name].mhwn_send(ctypes.c_uint(number), data, ctypes.c_size_t(len(data)))

    def load(self, name, table):
        return self.nodes[name].mhwn_load(self.keep(ctypes.create_string_buffer(table)), ctypes.c_size_t(len(table)))

    def pulse(self):
        for name in self.scenario.backbone:
            self.nodes[name].mhwn_set_clock(ctypes.c_uint64(self.asn), self.asn * TICKS)

    def crosses(self, *link):
        return self.random.random() < self.pdr.get(link, self.scenario.radio.pdr)

    def step(self, slots=1):
        for _ in range(slots):
            self.asn += 1
            actions = {name: node.begin_slot(self.asn) for name, node in self.nodes.items()}
            answered = {name for name in actions if actions[name] > LISTENS and self.transmit(name, actions)}
            for name, node in self.nodes.items():
                node.end_slot(name in answered)
            while self.wired:
                sender, frame = self.wired.pop(0)
                for name in sorted(set(self.scenario.backbone) - {sender}):
                    self.nodes[name].mhwn_wire_input(frame, ctypes.c_size_t(len(frame)))

    def transmit(self, name, actions):
        """Returns whether an acknowledgement comes back."""
        channel = self.value(name, "channel")
        tuned = [other for other in actions if actions[other] == LISTENS and self.value(other, "channel") == channel]
        if actions[name] == BEACON:
            self.beacons.append((self.asn, name, channel))
            for other in tuned:
                self.nodes[other].hear_beacon(self.address(name))
            return False
        self.channels.add(channel)
        frame = ctypes.byref(ctypes.c_char.in_dll(self.nodes[name], "queued"))
        reached = [other for other in tuned if other in self.listeners[name] and self.crosses(name, other)]
        addressed = [other for other in reached if self.nodes[other].hear(frame)]
        return any(self.crosses(other, name) for other in addressed)
