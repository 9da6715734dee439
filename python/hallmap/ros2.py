"""python3 -m hallmap.ros2: the bridge as a ROS 2 node. It has run only against a mock of rclpy."""

import sys
from typing import Any

import rclpy
import tf2_ros
from geometry_msgs.msg import PoseArray
from rclpy.duration import Duration
from rclpy.qos import qos_profile_sensor_data
from rclpy.time import Time
from rclpy.utilities import remove_ros_args
from sensor_msgs.msg import PointCloud2
from visualization_msgs.msg import MarkerArray

from hallmap._bridge import (
    FINDINGS_TOPIC,
    NODE_NAME,
    STATIONS_TOPIC,
    TF_CACHE_SECONDS,
    TF_WAIT_SECONDS,
    WARNING_SECONDS,
    Bridge,
    RosAdapter,
    parse_options,
)


def main() -> None:
    """Runs the node until ROS shuts it down."""
    options = parse_options(remove_ros_args(sys.argv)[1:])
    rclpy.init()
    node = rclpy.create_node(NODE_NAME)
    transforms = tf2_ros.Buffer(Duration(seconds=TF_CACHE_SECONDS))
    listener = tf2_ros.TransformListener(transforms, node)

    def transform_for(cloud: Any, seconds_after_stamp: float) -> Any:
        time = Time.from_msg(cloud.header.stamp) + Duration(nanoseconds=round(seconds_after_stamp * 1e9))
        wait = Duration(seconds=TF_WAIT_SECONDS)
        try:
            return transforms.lookup_transform(options.frame, cloud.header.frame_id, time, wait)
        except tf2_ros.TransformException as error:
            raise LookupError(error) from error

    ros = RosAdapter(
        transform_for=transform_for,
        seconds_of=lambda cloud: cloud.header.stamp.sec + cloud.header.stamp.nanosec / 1e9,
        publish_markers=node.create_publisher(MarkerArray, FINDINGS_TOPIC, 1).publish,
        publish_stations=node.create_publisher(PoseArray, STATIONS_TOPIC, 1).publish,
        warn=lambda text: node.get_logger().warning(text, throttle_duration_sec=WARNING_SECONDS),
        warn_now=lambda text: node.get_logger().warning(text),
    )

    bridge = Bridge(options, ros)
    node.create_subscription(PointCloud2, options.topic, bridge.enqueue, qos_profile_sensor_data)
    try:
        rclpy.spin(node)
    except KeyboardInterrupt:
        pass
    finally:
        bridge.stop()
        listener.unregister()
        rclpy.try_shutdown()


if __name__ == "__main__":
    main()
