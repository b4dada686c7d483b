"""What the heading of a column means."""

import re
import unicodedata
from collections.abc import Container, Iterable
from functools import lru_cache
from typing import NamedTuple

# The first spelling of each role is its usual one. Of several columns of ids, types or times, the earliest is used.
SPELLINGS = {
    "id": "id, node id, node, mote id, mote, device id, sensor id, name, node name, mac, mac address, uid, device, "
    "sensor, label",
    "tag": "tag, tag id, tag name, tag no, tag number, device tag, instrument tag",  # the id, if no other is
    "address": "eui64, eui, eui64 address, eui64 id, eui address, device eui, device eui64, dev eui, mac eui64, "
    "ieee address, ieee addr, ieee eui64, extended address, ext address, long address, address",
    "x": "x, pos x, x pos, position x, x position, x coord, x coordinate, easting, east",
    "y": "y, pos y, y pos, position y, y position, y coord, y coordinate, northing, north",
    "z": "z, pos z, z pos, position z, z position, z coord, z coordinate, height, altitude, alt, elevation, elev, ele",
    "latitude": "latitude, lat",
    "longitude": "longitude, lon, long, lng",
    "relay": "relay, relays, is relay, can relay",
    "role": "role, node role, device role",
    "type": "device type, node type, type, kind",
    "from": "from, src, source, tx, sender, transmitter, from id, src id, source id, tx id, tx node, from node",
    "to": "to, dst, dest, destination, destinations, rx, receiver, target, sink, sinks, to id, dst id, rx id, "
    "destination id, rx node, to node",
    "rssi": "rssi, mean rssi, rssi mean, avg rssi, rssi avg, average rssi, median rssi, rss, rx power, received power, "
    "signal, signal strength",
    "gain": "gain, path gain, channel gain, link gain",
    "path loss": "path loss, attenuation",
    "loss": "loss",  # of power or of packets, as the rest of the table shows
    "level": "rssi or gain",  # as in a matrix that does not say which
    "tx power": "tx power, transmit power, transmission power, output power, tx pwr, ptx",
    "power": "power",  # may as well be a supply, such as "battery"
    "channel": "channel, channels, ch",
    "pdr": "pdr, prr, psr, mean pdr, avg pdr, delivery, delivery ratio, delivery rate, packet delivery ratio, "
    "packet delivery rate, reception ratio, reception rate, packet reception ratio, packet reception rate, "
    "success ratio, success rate",
    "packet loss": "packet loss, pkt loss, per, plr, loss rate, loss ratio, packet loss rate, packet loss ratio, "
    "packet error rate, frame error rate",
    "sent": "sent, tx count, packets sent, sent packets, tx packets",
    "received": "received, rx count, packets received, received packets, rx packets",
    "lost": "lost, packets lost, lost packets",
    "success": "delivered, arrived, success, successful, ok, rx ok, crc ok, acked, ack",
    "status": "status, result, outcome",
    "sequence": "seq, seq no, seq num, seq number, sequence, sequence number",
    "time": "datetime, timestamp, time",
    "date": "date",
    "stream": "stream, stream id, flow, flow id",
    "volume": "volume, packets, demand",
    "reach": "reach",
    "deadline": "deadline, max latency, maximum latency, latency limit, latency bound, latency budget, max delay, "
    "maximum delay",
    "period": "period, update period, publish period, report period, reporting period, burst period, interval, "
    "update interval, publish interval, report interval, reporting interval, update rate, publish rate, report rate, "
    "reporting rate, burst rate, update time, cycle time",
    "release": "release, release time",
    "after": "after",
    "paths": "paths, number of paths, no of paths, nr of paths, num paths, n paths, path count, disjoint paths",
    "reliability": "reliability",
}
ROLES = {word.replace(" ", ""): role for role, words in SPELLINGS.items() for word in words.split(", ")}
RANK = {word: rank for rank, word in enumerate(ROLES)}
AXES = ("x", "y", "z", "latitude", "longitude")
LEVELS = ("gain", "path loss", "loss", "rssi")  # of several, the earliest is used
MEASURES = (*LEVELS, "pdr", "packet loss")
COUNTS = ("sent", "received", "lost")  # any two of them give a ratio
OUTCOMES = ("received", "success", "lost")  # in a log with a row for each packet, one of them is enough
DUTIES = ("role", "type", "relay", "tx power", "power", "period", "deadline", "paths")
IGNORED = " (ignored)"  # ends the heading of a column that the user has set aside

METRES = dict.fromkeys(["", "m", "metre", "metres", "meter", "meters"], 1.0)
METRES |= {"km": 1e3, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "feet": 0.3048}
DEGREES = ("", "\u00b0", "deg", "degree", "degrees", "dd", "wgs84")
PERCENT = ("%", "percent", "percentage", "pct", "0-100")
FRACTION = ("fraction", "0-1")
UNITS = {*METRES, *DEGREES, *PERCENT, *FRACTION, "db", "dbm", "mw", "linear"} - {""}
TIME_SPELLINGS = {
    "ns": "ns nsec nanosecond nanoseconds",
    "us": "us \u03bcs usec microsecond microseconds",
    "ms": "ms msec msecs millis millisec millisecond milliseconds",
    "s": "s sec secs second seconds",
    "min": "min mins minute minutes",
    "h": "h hr hrs hour hours",
}
TIME_UNITS = {word: unit for unit, words in TIME_SPELLINGS.items() for word in words.split()}
# As in deadline_ms. These are no units of other columns, where `s` may be south.
TIME_WORDS = [word for word, role in ROLES.items() if role in ("deadline", "period", "release")]
WITH_TIME_UNIT = re.compile(rf"({'|'.join(TIME_WORDS)})(?:in)?({'|'.join(TIME_UNITS)}|slots|hz)")

BRACKETED = re.compile(r"([^(\[]*)[(\[]([^)\]]*)[)\]]\s*")
ENCLOSED = re.compile(r"^[#/\s]*[(\[]([^\]]*)[)\]]")  # a whole heading in brackets


class Heading(NamedTuple):
    role: str | None
    unit: str
    word: str


@lru_cache(maxsize=4096)
def heading(text: str) -> Heading:
    """Return the meaning of a heading's `text`. `Pos X (cm)`, `pos_x_cm` and `posX [cm]` are all x in centimetres."""
    if text.endswith(IGNORED):
        return Heading("ignored", "", "")
    text = unicodedata.normalize("NFKC", text[:100]).casefold()
    unit = ""
    text = ENCLOSED.sub(r"\1", text)
    if match := BRACKETED.fullmatch(text):
        text = match[1]
        unit = match[2].strip().removeprefix("in ")
        unit = joined if (joined := unit.replace(" ", "")) in UNITS else unit
    words = re.findall(r"[^\W_]+|[\u00b0%]", text)
    if len(words) > 1 and words[0] in PERCENT:
        words.append(words.pop(0))
    if not unit and len(words) > 1 and words[-1] in UNITS:
        unit = words.pop()
        words = words[:-1] if words[-1] == "in" else words
    word = "".join(words)
    if match := WITH_TIME_UNIT.fullmatch(word):
        is_plural = match[2] == "s" != words[-1]
        word = match[1]
        unit = unit if is_plural else match[2]
    return Heading(ROLES.get(word), unit, word)


def holds_measurements(roles: Container[str | None]) -> bool:
    """Return whether columns with these `roles` give levels or delivery ratios."""
    return any(role in roles for role in MEASURES) or sum(role in roles for role in COUNTS) >= 2


def table_kind(cells: Iterable[str]) -> str | None:
    """Return what a table with these `cells` as its header holds, or None if they are no header."""
    headings = list(map(heading, cells))
    roles = {each.role for each in headings}
    if "from" in roles and "to" in roles:
        has_deadline = any(each.word == "deadline" for each in headings)  # a greatest latency may be a measured one
        has_traffic = (has_deadline or roles & {"stream", "volume", "reach"}) and not roles & {*LEVELS}
        has_measures = holds_measurements(roles) or roles & {*OUTCOMES}
        return "measurements" if has_measures and not has_traffic else "streams"
    if ("x" in roles and "y" in roles) or ("latitude" in roles and "longitude" in roles):
        return "positions"
    has_names = bool(roles & {"id", "tag"})
    has_addresses = "address" in roles
    has_duties = bool(roles & {*DUTIES})
    if has_names + has_addresses + has_duties >= 2 and not roles & {"x", "y", "latitude", "longitude"}:
        return "nodes"
    return None
