#!/bin/sh
# Runs a script with the first Python that has h5py, or skips.
for python in python3 /usr/bin/python3; do
    if "$python" -c 'import h5py' 2>/dev/null; then
        exec "$python" -B "$@"
    fi
done
echo "skipped: no Python has h5py"
exit 77
