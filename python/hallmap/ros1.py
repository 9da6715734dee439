"""python3 -m hallmap.ros1: the bridge as a ROS 1 node."""

from typing import Any

import rospy
import tf2_ros
from geometry_msgs.msg import PoseArray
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

# rospy needs a buffer that holds whole clouds, or its queue cannot drop the old ones.
_RECEIVE_BUFFER_BYTES = 1 << 26


def main() -> None:
    """Runs the node until ROS shuts it down."""
    options = parse_options(rospy.myargv()[1:])
    rospy.init_node(NODE_NAME)
    transforms = tf2_ros.Buffer(rospy.Duration(TF_CACHE_SECONDS))
    listener = tf2_ros.TransformListener(transforms)

    def transform_for(cloud: Any, seconds_after_stamp: float) -> Any:
        sensor_frame = cloud.header.frame_id.lstrip("/")  # tf2 refuses the leading slash of older drivers
        time = cloud.header.stamp + rospy.Duration.from_sec(seconds_after_stamp)
        wait = rospy.Duration(TF_WAIT_SECONDS)
        try:
            return transforms.lookup_transform(options.frame, sensor_frame, time, wait)
        except tf2_ros.TransformException as error:
            raise LookupError(error) from error

    markers = rospy.Publisher(FINDINGS_TOPIC, MarkerArray, queue_size=1, latch=True)
    stations = rospy.Publisher(STATIONS_TOPIC, PoseArray, queue_size=1, latch=True)
    ros = RosAdapter(
        transform_for=transform_for,
        seconds_of=lambda cloud: cloud.header.stamp.to_sec(),
        publish_markers=markers.publish,
        publish_stations=stations.publish,
        warn=lambda text: rospy.logwarn_throttle(WARNING_SECONDS, text),
        warn_now=rospy.logwarn,
    )

    bridge = Bridge(options, ros)
    rospy.Subscriber(options.topic, PointCloud2, bridge.enqueue, queue_size=5, buff_size=_RECEIVE_BUFFER_BYTES)
    rospy.spin()

    bridge.stop()
    listener.unregister()


if __name__ == "__main__":
    main()
