"""robot.py ENDPOINT: sends one scan, and prints the findings."""

import sys

import hallmap
import numpy as np

with hallmap.Client(sys.argv[1], robot="husky-1") as client:
    points = np.array([[2.0, 0.0, 0.5], [2.0, 0.1, 0.5]])  # in the sensor's frame
    client.send_scan(points, [4, 5.5, 0.9, 0, 0, 0, 1], sensor="ouster-os0")  # x y z qx qy qz qw
    print(client.request("findings")["findings"])
