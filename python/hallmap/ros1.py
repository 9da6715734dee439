"""python3 -m hallmap.ros1: the bridge as a ROS 1 node."""

from typing import Any

import rospy
import tf2_ros
from geometry_msgs.msg import PoseArray
from sensor_msgs.msg import PointCloud2
from visualization_msgs.msg import MarkerArray

from hallmap._bridge import Bridge, Ros, parse_options


def main() -> None:
    options = parse_options(rospy.myargv()[1:])
    rospy.init_node("hallmap_bridge")
    transforms = tf2_ros.Buffer(rospy.Duration(60))
    listener = tf2_ros.TransformListener(transforms)

    def transform_for(cloud: Any) -> Any:
        header = cloud.header
        try:
            return transforms.lookup_transform(
                options.frame, header.frame_id.lstrip("/"), header.stamp, rospy.Duration(1)
            )
        except tf2_ros.TransformException as error:
            raise LookupError(error) from error

    markers = rospy.Publisher("hallmap/findings", MarkerArray, queue_size=1, latch=True)
    stations = rospy.Publisher("hallmap/stations", PoseArray, queue_size=1, latch=True)
    ros = Ros(
        transform_for,
        lambda cloud: cloud.header.stamp.to_sec(),
        markers.publish,
        stations.publish,
        lambda text: rospy.logwarn_throttle(5, text),
    )
    bridge = Bridge(options, ros)
    rospy.Subscriber(options.topic, PointCloud2, bridge.take, queue_size=5, buff_size=1 << 26)
    rospy.spin()
    bridge.stop()
    listener.unregister()


if __name__ == "__main__":
    main()
