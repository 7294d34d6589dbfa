"""The sensors that one vehicle has, and where they are on it."""

from collections.abc import Callable

from ..settings import Settings
from .kinds import KINDS, kind_named, kind_of, names_of
from .mounts import Mount, mounted, placement
from .sensor import Measurement, Measures, Sensor


class Suite:
    """The sensors by name. Each is placed by its parameters, or otherwise by its latest `Mount`."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self.mounts = settings, dict[str, Mount]()
        self.sensors: dict[str, Sensor] = {}
        self._first: dict[type, Sensor] = {}
        self._velocity: list[Sensor] = []
        self.base = placement(settings.imu)
        """The placement of base_link relative to the IMU."""
        for kind in KINDS:
            self._first |= dict.fromkeys(kind.samples, self._add(kind, kind.kind))
            for name in names_of(kind)[1:]:
                if name in dict(settings.further):
                    self._add(kind, name)

    @property
    def max_delay(self) -> float:
        """The longest delay in s that is allowed for any enabled sensor."""
        delays = [each.max_delay for each in self.sensors.values() if each.enabled]
        return max([self.settings.filter.max_delay, *delays])

    def named(self, name: str) -> Sensor | None:
        """Return the sensor with this name, created if needed, or None for an invalid name."""
        if sensor := self.sensors.get(name):
            return sensor
        return self._add(kind, name) if (kind := kind_named(name)) else None

    def sensor_of(self, sample: Measurement) -> tuple[Sensor, bool]:
        """Return a sample's sensor and True, or the kind's first and False for an invalid name."""
        first = self._first.get(type(sample)) or self.sensors[kind_of(sample).kind]
        name = getattr(sample, "sensor", first.name)
        if name == first.name or name not in names_of(type(first)):
            return first, name == first.name
        return self.sensors.get(name) or self._add(type(first), name), True

    def mount(self, mount: Mount) -> None:
        """Apply a new mount to its sensor. A new mount of the IMU changes all placements."""
        mounted(getattr(self.settings, mount.sensor, None), mount)  # raises before any change
        self.mounts[mount.sensor] = mount
        self._place()

    def turn_noise(self, fused_at: Callable[[str], float]) -> float:
        """Return the position noise in turns of the velocity sensor that was fused last."""
        sensors = self._velocity
        if len(sensors) > 1:
            sensors = [max(sensors, key=lambda each: fused_at(each.name))]
        return sensors[0].turn_noise

    def _add(self, kind: type[Sensor], name: str) -> Sensor:
        self.sensors[name] = sensor = kind(name, self.settings)
        if kind.measures is Measures.VELOCITY:
            self._velocity = sorted([*self._velocity, sensor], key=lambda each: each.name)
        if self.mounts or kind.mounted_like:
            self._place()
        return sensor

    def _place(self) -> None:
        imu = mounted(self.settings.imu, self.mounts.get("imu"))
        self.base = placement(imu)
        for name, sensor in self.sensors.items():
            given = mounted(sensor.given, self.mounts.get(name))
            if like := sensor.mounted_with:
                other = mounted(getattr(self.settings, like), self.mounts.get(like))
                own = hasattr(given, "position")
                given = mounted(given, Mount(name, other.position, other.rpy)) if own else other
            sensor.place, sensor.base = placement(imu, given), self.base
