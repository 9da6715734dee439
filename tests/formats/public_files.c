// Files from other writers, against the counts and bounds that come with them.
#include "tests/support/clouds.h"

// A row has a file's name, and then "refuse", or its number of valid points and their bounds.
static void check_row(char *row) {
    char *rest = NULL;
    const char *name = strtok_r(row, "\t", &rest), *points = strtok_r(NULL, "\t", &rest);
    REQUIRE(name && points);
    const char *path = shared_data(formatted("formats/%s", name));
    if (strcmp(points, "refuse") == 0) {
        require_refusal(path, "");
        return;
    }

    const test_cloud cloud = read_cloud(path);
    REQUIRE(cloud.valid == strtoull(points, NULL, 10), "%s has %zu points", name, cloud.valid);
    if (cloud.valid == 0) {
        return;
    }

    for (int axis = 0; axis < 3; axis++) {
        REQUIRE(fabs(cloud.bounds.min[axis] - strtod(rest, &rest)) < 1e-3, "%s", name);
    }
    for (int axis = 0; axis < 3; axis++) {
        REQUIRE(fabs(cloud.bounds.max[axis] - strtod(rest, &rest)) < 1e-3, "%s", name);
    }
}

Test(public_files, are_read_or_refused_as_expected) {
    char *rest = NULL;
    int checked = 0;
    for (char *row = strtok_r(file_contents(shared_data("formats/expected.tsv"), NULL), "\n", &rest); row;
         row = strtok_r(NULL, "\n", &rest)) {
        if (strchr(row, '/') && row[0] != '#') {
            check_row(row);
            checked++;
        }
    }
    REQUIRE(checked >= 40);
}
