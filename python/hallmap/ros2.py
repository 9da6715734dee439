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

from hallmap._bridge import Bridge, Ros, parse_options


def main() -> None:
    options = parse_options(remove_ros_args(sys.argv)[1:])
    rclpy.init()
    node, transforms = rclpy.create_node("hallmap_bridge"), tf2_ros.Buffer(Duration(seconds=60))
    listener = tf2_ros.TransformListener(transforms, node)

    def transform_for(cloud: Any) -> Any:
        stamp = Time.from_msg(cloud.header.stamp)
        try:
            return transforms.lookup_transform(options.frame, cloud.header.frame_id, stamp, Duration(seconds=1))
        except tf2_ros.TransformException as error:
            raise LookupError(error) from error

    ros = Ros(
        transform_for,
        lambda cloud: cloud.header.stamp.sec + cloud.header.stamp.nanosec / 1e9,
        node.create_publisher(MarkerArray, "hallmap/findings", 1).publish,
        node.create_publisher(PoseArray, "hallmap/stations", 1).publish,
        lambda text: node.get_logger().warning(text, throttle_duration_sec=5),
    )
    bridge = Bridge(options, ros)
    node.create_subscription(PointCloud2, options.topic, bridge.take, qos_profile_sensor_data)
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
