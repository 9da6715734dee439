// What casting leaves behind when it fails.
#include "tests/support/support.h"

static int batches_before_failure;

static hm_status cast_until_failure(hm_backend *backend, const hm_grid *grid, const hm_ray *rays, size_t count,
                                    float *distances, hm_error *error) {
    (void)backend;
    (void)grid;
    (void)rays;
    if (batches_before_failure == 0) {
        return hm_fail(error, HM_ERROR_DEVICE, "the device is lost");
    }

    batches_before_failure--;
    for (size_t i = 0; i < count; i++) {
        distances[i] = (float)(10 * (batches_before_failure + 1));
    }
    return HM_OK;
}

Test(cast, a_failure_in_a_later_batch_leaves_all_distances_as_they_were) {
    enum { COUNT = (1 << 20) + 5 }; // two batches
    const hm_segment *segments = test_memory(COUNT * sizeof *segments);
    double *distances = test_memory(COUNT * sizeof *distances);
    const hm_map *map = test_map(0.5);

    const hm_backend_operations operations = {.cast_rays = cast_until_failure};
    hm_backend backend = {.operations = &operations};
    hm_context context = {.pool = test_context()->pool, .backend = &backend, .cpu = &backend};

    batches_before_failure = 1;
    REFUSED(hm_map_cast(&context, map, segments, COUNT, distances, &test_error), "the device is lost");
    for (size_t i = 0; i < COUNT; i++) {
        REQUIRE(distances[i] == 0, "distance %zu", i);
    }

    batches_before_failure = 2;
    OK(hm_map_cast(&context, map, segments, COUNT, distances, &test_error));
    REQUIRE(distances[0] == 10 && distances[COUNT - 6] == 10 && distances[COUNT - 5] == 5 && distances[COUNT - 1] == 5);
}
