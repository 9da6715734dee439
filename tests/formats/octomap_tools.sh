#!/bin/sh
# OctoMap's own converter must read what hallmap writes, and write it back as the same map.
set -eu
command -v convert_octree >/dev/null || { echo "skipped: octomap-tools is not installed" && exit 77; }
hallmap=$1
folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT
cd "$folder"

"$hallmap" simulate --size 12,9,4 --scans 2 -o scans
"$hallmap" map scans -o map.h5
"$hallmap" convert map.h5 -o ours.bt
"$hallmap" convert map.h5 -o ours.ot
convert_octree ours.bt from_bt.ot
convert_octree ours.ot from_ot.bt
expected=$("$hallmap" info ours.bt | grep digest)
for file in from_bt.ot from_ot.bt; do
    [ "$("$hallmap" info "$file" | grep digest)" = "$expected" ]
done
