"""Who may use which way of OpenStreetMap, in which direction, and how fast."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

Tags = Mapping[str, str]

_CAR_SPEEDS = {  # km/h, where a road has no maxspeed
    "motorway": 100,
    "motorway_link": 60,
    "trunk": 80,
    "trunk_link": 50,
    "primary": 60,
    "primary_link": 40,
    "secondary": 50,
    "secondary_link": 40,
    "tertiary": 40,
    "tertiary_link": 30,
    "unclassified": 30,
    "residential": 30,
    "road": 30,
    "service": 15,
    "living_street": 10,
}
_WALKING, _CYCLING, _FERRY, _ON_OPENED_PATH = 5, 15, 15, 10  # km/h
_STREETS = [kind for kind in _CAR_SPEEDS if not kind.startswith("motorway")]
_FOOTWAYS = ("footway", "pedestrian", "steps", "corridor", "platform", "elevator")
_PATHS = ("path", "track", "cycleway")
_NOT_ROADS = ("construction", "proposed", "planned", "abandoned", "disused", "razed", "no")
_ALLOWED = ("yes", "designated", "permissive", "destination", "official")
_FORBIDDEN = (
    "no", "private", "agricultural", "forestry", "emergency", "military", "psv", "bus", "delivery", "permit",
    "use_sidepath",
)  # fmt: skip
_WALLS = ("wall", "fence")
_CAR_BARRIERS = (
    "bollard", "block", "bus_trap", "chain", "cycle_barrier", "jersey_barrier", "kissing_gate", "planter", "stile",
    "turnstile",
)  # fmt: skip
_KILOMETRES_PER_HOUR = {None: 1, "km/h": 1, "kmh": 1, "kph": 1, "mph": 1.609344, "knots": 1.852}
_SPEED = re.compile(r"([0-9]{1,3}(?:\.[0-9]+)?) *(km/h|kmh|kph|mph|knots)?(?:;.*)?")


@dataclass(frozen=True)
class Profile:
    speeds: Mapping[str, float]  # of each kind of highway that is open unless its tags forbid it
    access_keys: tuple[str, ...]  # the most specific first
    oneway_keys: tuple[str, ...]
    barriers: tuple[str, ...]
    own_speed: float | None  # None for a vehicle that drives at the limit

    def speeds_on(self, tags: Tags) -> tuple[float, float]:
        """In km/h, along the way and against it. 0 where that direction is closed."""
        usual = self._usual_speed(tags)
        if not usual:
            return 0, 0
        is_forward, is_backward = self._directions(tags)
        return is_forward * self._speed(tags, "forward", usual), is_backward * self._speed(
            tags, "backward", usual
        )

    def is_stopped_by(self, tags: Tags) -> bool:
        """`tags` are those of a node with a barrier."""
        verdict = self._verdict(tags, self.access_keys)
        return tags.get("barrier") in self.barriers if verdict is None else not verdict

    def _verdict(self, tags: Tags, keys: tuple[str, ...]) -> bool | None:
        for key in keys:
            values = [value.strip() for value in tags.get(key, "").split(";")]
            if any(value in _ALLOWED for value in values):
                return True
            if all(value in _FORBIDDEN for value in values):
                return False
        return None

    def _usual_speed(self, tags: Tags) -> float:
        kind = tags.get("highway")
        if kind in _NOT_ROADS or self._verdict(tags, self.access_keys) is False:
            return 0
        # The general access=yes does not open a footway to cars.
        is_invited = self._verdict(tags, self.access_keys[:-1])
        if kind is None:
            is_open = is_invited or self.own_speed is not None
            return _FERRY if tags.get("route") == "ferry" and is_open else 0
        if self.own_speed is None and (
            tags.get("area") == "yes" or (kind in _FOOTWAYS and kind != "pedestrian")
        ):
            return 0
        if self.own_speed is not None and tags.get("motorroad") == "yes" and not is_invited:
            return 0
        if kind in self.speeds and not is_invited:
            return self.speeds[kind]
        if self.own_speed is None:
            return self.speeds.get(kind, _ON_OPENED_PATH if is_invited else 0)
        return self.own_speed if is_invited or tags.get(self.access_keys[0]) == "dismount" else 0

    def _directions(self, tags: Tags) -> tuple[bool, bool]:
        oneway = next((tags[key] for key in self.oneway_keys if key in tags), None)
        if "oneway" not in self.oneway_keys and oneway is None:
            return True, True
        if oneway is None:
            is_implied = (
                tags.get("junction") in ("roundabout", "circular") or tags.get("highway") == "motorway"
            )
            oneway = "yes" if is_implied else "no"
        if self.access_keys[0] == "bicycle" and any(
            tags.get(key, "").startswith("opposite")
            for key in ("cycleway", "cycleway:left", "cycleway:right")
        ):
            return True, True
        # A reversible road changes its direction with the hour, so neither can be counted on.
        return oneway not in ("-1", "reverse", "reversible"), oneway not in ("yes", "true", "1", "reversible")

    def _speed(self, tags: Tags, direction: str, usual: float) -> float:
        if self.own_speed is not None:
            return _WALKING if tags.get(self.access_keys[0]) == "dismount" else usual
        limit = _SPEED.fullmatch(tags.get(f"maxspeed:{direction}") or tags.get("maxspeed", ""))
        return (limit and float(limit[1]) * _KILOMETRES_PER_HOUR[limit[2]]) or usual


PROFILES = {
    "car": Profile(
        _CAR_SPEEDS,
        ("motorcar", "motor_vehicle", "vehicle", "access"),
        ("oneway:motorcar", "oneway:motor_vehicle", "oneway"),
        (*_WALLS, *_CAR_BARRIERS),
        None,
    ),
    "bike": Profile(
        dict.fromkeys((*_STREETS, *_PATHS), _CYCLING),
        ("bicycle", "vehicle", "access"),
        ("oneway:bicycle", "oneway"),
        (*_WALLS, "stile", "turnstile"),
        _CYCLING,
    ),
    "foot": Profile(
        dict.fromkeys((*_STREETS, *_PATHS, *_FOOTWAYS, "bridleway"), _WALKING),
        ("foot", "access"),
        ("oneway:foot",),
        _WALLS,
        _WALKING,
    ),
}
