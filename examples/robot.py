"""robot.py ENDPOINT: sends one scan, and prints the findings."""

import sys

import hallmap
import numpy as np

points = np.array([[2.0, 0.0, 0.5], [2.0, 0.1, 0.5]])  # in the sensor's frame
hall_from_sensor = [4, 5.5, 0.9, 0, 0, 0, 1]  # x y z qx qy qz qw

with hallmap.Client(sys.argv[1], robot="husky-1") as client:
    client.send_scan(points, hall_from_sensor, sensor="ouster-os0")
    print(client.request("findings")["findings"])
