"""The Navigator's status and the topics' health, on /diagnostics and in the node's log."""

from collections import Counter
from collections.abc import Mapping, Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from ..core import Event, Finding, Status
from ..core.output import Cause, accuracy_of, learned_text, rank_findings, verdict_of
from ..core.sensors import KINDS, names_of
from ..core.settings import OutputParameters
from ..core.state import Measures
from .inputs import Input
from .watchdog import IMU_STOPPED

ERRORS = "errors in the data"
SUMMARY = "summary"
"""The key of the state and the findings, without the verdict and without a stop of the IMU."""
_RECENT = 30.0
"""The time in s for which a past event still raises the diagnostic level."""
_COUNTED = {
    "reset": "resets",
    "jump": "jumps",
    "clock": "clock steps",
    "resume": "resumed",
    "switch": "switches",
}
_EVENTS = "jump", "resume", "switch"
"""The topics of the notes that only repeat an event, which is logged itself."""
_PARTS = {
    name.replace(kind.kind, kind.mounted_like): name
    for kind in KINDS
    for name in names_of(kind)
    if kind.measures is Measures.BEAMS
}
"""The sensors that have no topic. The key is the sensor whose messages carry their data."""
_LEVELS = {
    "note": DiagnosticStatus.OK,
    "warning": DiagnosticStatus.WARN,
    "error": DiagnosticStatus.ERROR,
}


class Diagnostics:
    """One status for the filter and one for each topic."""

    def __init__(self, node: Node, output: OutputParameters) -> None:
        self._node, self._output = node, output
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._logged: set[str] = set()
        self._announced: set[Event] = set()

    def publish(
        self, status: Status, remarks: Sequence[Finding], inputs: Sequence[Input], off: set[str]
    ) -> None:
        """Publish the diagnostics, and log what is new. `off` holds the switched-off sensors."""
        findings = [
            each
            for each in (*status.findings, *remarks, *self._other_filters())
            if each.age < _RECENT and (each.sensor not in off or each.topic in _EVENTS)
        ]
        findings += [
            Finding("note", f"{name}: it is switched off", sensor=name) for name in sorted(off)
        ]
        entries = []
        for each in inputs:
            trouble, rate = [] if off >= set(each.sensors) else each.find_problems(), each.rate()
            findings = trouble + findings
            for name in each.sensors:
                own = [
                    finding
                    for finding in findings
                    if finding.sensor == name and finding.topic not in _EVENTS
                ]
                values: dict[str, object] = {
                    "topic": each.topic,
                    "rate (Hz)": f"{rate:.1f}",
                    "age (s)": f"{each.age:.2f}" if each.received else "never heard",
                    "received": each.received,
                }
                if part := status.sensors.get(_PARTS.get(name, "")):
                    values["pings of one or two beams used"] = part.used
                if sensor := status.sensors.get(name):
                    values |= {"used": sensor.used, "test ratio": f"{sensor.test_ratio:.2f}"}
                    values |= {f"rejected: {k}": count for k, count in sensor.rejected.items()}
                entries.append(self._entry(name, each.topic, trouble + own, values))

        values = {
            "state": status.state,
            "heading": "from north" if status.north_known else "relative",
            "origin (degrees)": "{:.8f}, {:.8f}".format(*status.origin)
            if status.origin
            else "unknown",
            "IMU kind": status.imu_kind,
        }
        if status.imu_kind == "raw":
            values["accelerometer bias (m/s^2)"] = "{:.3g}, {:.3g}, {:.3g}".format(
                *status.accel_bias
            )
            values["gyro bias (rad/s)"] = "{:.3g}, {:.3g}, {:.3g}".format(*status.gyro_bias)
            values["IMU grade"] = status.imu_grade or "unknown"
        values["velocity from"] = status.velocity_from
        if status.state != "aligning":
            values["position sd (m)"] = f"{status.position_sd:.2f}"
        if status.current:
            values["current east, north (m/s)"] = "{:.3f}, {:.3f}".format(*status.current)
        values |= {
            f"learned {name}": learned_text(name, value) for name, value in status.learned.items()
        }
        kinds: Counter[str] = Counter(event.kind for event in status.events)
        values |= {name: str(kinds[kind]) for kind, name in _COUNTED.items()}
        lasting = [each for each in (*status.findings, *remarks) if each.code != IMU_STOPPED]
        if errors := [each.text for each in lasting if each.level == "error"]:
            values[ERRORS] = "; ".join(errors)
        verdict = verdict_of(findings, status.state != "aligning")
        verdict = "degraded" if verdict == "good" and status.state != "navigating" else verdict
        values["verdict"] = verdict
        values[SUMMARY] = _describe(status.state, [k for k in findings if k.code != IMU_STOPPED])
        summary = self._entry("filter", f"{verdict}; {status.state}", findings, values)
        if status.state != "aligning":
            summary.message += f"; {accuracy_of(status)}"
        if status.state != "navigating":
            summary.level = max(summary.level, DiagnosticStatus.WARN)
        message = DiagnosticArray(status=[summary, *entries])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)
        for event in [each for each in status.events if each not in self._announced]:
            self._node.get_logger().info(f"{event.kind} at {event.t:.2f}: {event.text}")
        self._announced = set(status.events)
        new = [each for each in findings if each.topic not in _EVENTS]
        self._log([Finding("note", status.state), *new])

    def _other_filters(self) -> list[Finding]:
        """Report other filter nodes that may use the same names for frames and diagnostics."""
        own = self._node.get_name(), self._node.get_namespace()
        nodes = () if self._output.prefix else self._node.get_node_names_and_namespaces()
        others = sorted(space for name, space in nodes if name == own[0] and space != own[1])
        text = (
            f"another filter runs in {', '.join(others)}. Give each an output.prefix, so that the"
            " frames and diagnostics of each filter have unique names"
        )
        usual = self._output.tf and self._output.base_frame == OutputParameters.base_frame
        return [Finding("warning" if usual else "note", text)] if others else []

    def _entry(
        self, name: str, headline: str, findings: Sequence[Finding], values: Mapping[str, object]
    ) -> DiagnosticStatus:
        return DiagnosticStatus(
            name=f"{self._output.add_prefix(self._node.get_name())}: {name}",
            hardware_id=self._node.get_fully_qualified_name(),
            level=max([DiagnosticStatus.OK, *(_LEVELS[each.level] for each in findings)]),
            message=_describe(headline, findings),
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )

    def _log(self, findings: Sequence[Finding]) -> None:
        current = {_identity(each): each for each in findings}
        logger = self._node.get_logger()
        for key, each in current.items():
            if key in self._logged:
                continue
            if each.level == "note":  # rclpy ties each severity to its own line of code
                logger.info(each.text)
            elif each.level == "warning":
                logger.warning(each.text)
            else:
                logger.error(each.text)
        self._logged = set(current)


def _describe(headline: str, findings: Sequence[Finding]) -> str:
    return "; ".join([headline, *map(_cause_text, rank_findings(findings))])


def _cause_text(cause: Cause) -> str:
    following = "; ".join(each.text for each in cause.consequences)
    return cause.finding.text + f" [As a result: {following}]" * bool(following)


def _identity(finding: Finding) -> str:
    """Return what stays the same while a finding's numbers change, so that it is logged once.

    A finding whose text changes while it lasts needs a code.
    """
    if not finding.code:
        return finding.text
    which = [
        finding.values.get(key, "")
        for key in ("reason", "triad", "block", "topic", "why", "sensors")
    ]
    return " ".join(map(str, (finding.level, finding.code, finding.sensor, *which)))
