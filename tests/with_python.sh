#!/bin/sh
# with_python.sh MODULES ARGUMENTS...: runs the first Python that has the modules, which commas divide, or skips the test.
modules=$1
shift
for python in /usr/bin/python3 python3; do
    if "$python" -c "import $modules" 2>/dev/null; then
        exec "$python" -B "$@"
    fi
done
echo "skipped: no Python has $modules; scripts/setup test installs them"
exit 77
