// Reads through the same survey as the commands do.
#include "tests/support/clouds.h"

#include "host/core/survey/survey.h"

static hm_status collect(void *user, const double point[3], bool is_valid, hm_error *error) {
    (void)error;
    test_cloud *cloud = user;
    for (int axis = 0; axis < 3; axis++) {
        REQUIRE(hm_array_push(&cloud->xyz, point[axis]));
    }
    cloud->count++;
    cloud->valid += is_valid;
    if (is_valid) {
        hm_box_add(&cloud->bounds, point);
    }
    return HM_OK;
}

hm_status try_cloud(const char *path, test_cloud *cloud) {
    *cloud = (test_cloud){.bounds = hm_box_empty()};
    const hm_status status = hm_survey_visit_points(&(hm_survey){.paths = &path, .path_count = 1}, collect, cloud,
                                                    &cloud->scans, &test_error);
    if (cloud->xyz.items) {
        at_end(free, cloud->xyz.items);
    }
    return status;
}

test_cloud read_cloud(const char *path) {
    test_cloud cloud;
    OK(try_cloud(path, &cloud));
    return cloud;
}

void require_points(const char *path, const double (*expected)[3], size_t count, double tolerance) {
    const test_cloud cloud = read_cloud(path);
    REQUIRE(cloud.count == count, "%s has %zu points", path, cloud.count);
    for (size_t i = 0; i < count; i++) {
        const double *point = &cloud.xyz.items[3 * i];
        REQUIRE(hm_is_finite(expected[i]) ? hm_distance(point, expected[i]) <= tolerance : !hm_is_finite(point),
                "%s: point %zu is %g %g %g", path, i, point[0], point[1], point[2]);
    }
}

void require_refusal(const char *path, const char *words) {
    test_cloud cloud;
    REQUIRE(try_cloud(path, &cloud) != HM_OK, "%s was read, where \"%s\" was expected", path, words);
    CONTAINS(test_error.message, words);
    CONTAINS(test_error.message, path);
}
