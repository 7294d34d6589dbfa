"""The order in which the node takes its messages, over real DDS."""

import time

import pytest

pytest.importorskip("peer", reason="rclpy is not installed")


@pytest.fixture(params=["rmw_fastrtps_cpp", "rmw_cyclonedds_cpp"])
def backlog(peer, request, monkeypatch):
    """Return a function that follows the leader once, with "a", "b" and then "aid" queued up."""
    import rclpy
    from std_msgs.msg import String

    from ukf_nespm_ros.ros.inbox import Inbox

    node = rclpy.create_node(
        "inbox", namespace=peer.node.get_namespace(), context=peer.node.context
    )
    heard, names = [], ("leader", "aid")
    leader, aid = (
        node.create_subscription(String, name, lambda each: heard.append(each.data), 10)
        for name in names
    )
    senders = [peer.node.create_publisher(String, name, 10) for name in names]
    peer.until(lambda: all(each.get_subscription_count() for each in senders))
    peer.pause(0.3)
    for sender, text in ((0, "a"), (0, "b"), (1, "aid")):
        senders[sender].publish(String(data=text))
        time.sleep(0.1)
    # Under the second name, it goes by the times of sending, which are all that Cyclone DDS gives.
    monkeypatch.setattr(
        "ukf_nespm_ros.ros.inbox.get_rmw_implementation_identifier", lambda: request.param
    )
    inbox = Inbox(node)

    def follow(with_aid=True):
        inbox.follow(leader, [aid] * with_aid, 0.0, 1)
        return heard

    yield follow
    node.destroy_node()


def test_a_backlog_keeps_its_order_though_a_publisher_has_left(backlog):
    assert backlog() == ["a"]
    assert backlog(with_aid=False) == ["a", "b"]
    assert backlog(with_aid=False) == ["a", "b", "aid"]


@pytest.mark.parametrize("backlog", ["rmw_fastrtps_cpp"], indirect=True)
def test_a_clock_that_is_set_back_holds_nothing_up(backlog, monkeypatch):
    earlier = time.time_ns() - 30 * 10**9
    monkeypatch.setattr(time, "time_ns", lambda: earlier)
    assert backlog() == ["a", "aid"]


def test_one_round_answers_all_requests_that_are_waiting(peer):
    import rclpy
    from std_srvs.srv import Empty

    from ukf_nespm_ros.ros.inbox import Inbox

    space, answered = peer.node.get_namespace(), []
    node = rclpy.create_node("inbox", namespace=space, context=peer.node.context)
    for name in "ab":
        node.create_service(Empty, name, lambda _, reply, k=name: answered.append(k) or reply)
    clients = [peer.node.create_client(Empty, name) for name in "aab"]
    peer.until(lambda: all(each.service_is_ready() for each in clients))
    peer.pause(0.3)
    calls = [each.call_async(Empty.Request()) for each in clients]
    peer.pause(0.3)
    Inbox(node).serve(0.0)
    assert answered == list("aab")
    peer.until(lambda: all(each.done() for each in calls))
    node.destroy_node()


def test_a_slow_output_rate_does_not_make_the_node_sleep_through_requests(monkeypatch):
    from ukf_nespm_ros.core import Navigator, Parameters
    from ukf_nespm_ros.ros.inbox import POLL
    from ukf_nespm_ros.ros.pacing import Pacer

    pacer, slept, now = Pacer(Navigator(Parameters()), 0.1, print), [], time.time()
    for k in range(100):
        pacer.add((0.01 * k, 0.0, 0.0, 9.8, 0.0, 0.0, 0.0), None, now + 0.01 * k)
    monkeypatch.setattr(time, "sleep", slept.append)
    pacer.sleep()
    assert slept == [POLL]
