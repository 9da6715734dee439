// The CUDA back end when the device fails or fills up, and what it asks of the device when all goes well.
#include "host/core/integrate/insertion.h"
#include "kernels/cuda/cuda.h"
#include "tests/stand_in/stand_in.h"
#include "tests/support/scenes.h"

static const hm_box room[] = {{{0, 0, 0}, {3, 2.5, 2}}, {{2, 0.5, 0}, {2.5, 2, 1.5}}};

static test_scan small_scan(size_t boxes, double x) {
    hm_sensor sensor = preset("blk360");
    sensor.min_range = 0.1;
    sensor.max_range = 4;
    return scan_scene(scene_of_boxes(room, boxes), sensor, 120, 50, pose_at(x, 1.2, 1), 1);
}

// Without the self-test, which would only add calls of the same kinds.
static hm_status open_bare(hm_context *context) {
    *context = (hm_context){.pool = test_context()->pool, .cpu = test_context()->cpu, .budget_bytes = UINT64_MAX};
    return hm_cuda_backend_new(0, &context->backend, &test_error);
}

typedef struct scenario {
    test_scan scan;
    hm_map *model;
    const char *digests[2]; // before and after the scan
    uint64_t voxels;        // of the one cluster
    double distance;
} scenario;

static const hm_segment segment = {{0.7, 1.2, 1}, {2.9, 1.2, 1}};

enum { INSERT, COMPARE, CAST, CAST_GAIN, STEPS };

static hm_status run_step(hm_context *context, const scenario *given, hm_map *map, int step, scenario *found) {
    if (step == INSERT) {
        return hm_map_insert(context, map, &given->scan.sensor, &given->scan.pose, &given->scan.points, NULL,
                             &test_error);
    }
    if (step == COMPARE) {
        hm_clusters *clusters = NULL;
        HM_TRY(hm_compare(context, given->model, map, NULL, &clusters, &test_error));
        found->voxels = hm_clusters_count(clusters) == 1 ? hm_clusters_at(clusters, 0)->voxels : 0;
        hm_clusters_destroy(clusters);
        return HM_OK;
    }
    if (step == CAST) {
        return hm_map_cast(context, map, &segment, 1, &found->distance, &test_error);
    }

    const hm_lattice_point station = hm_lattice_place(0.1, segment.from);
    const hm_gain_batch down = {{0, 30, {0, 0}, 30, 30, 0}, &station, 1, (const float[][3]){{0, 0, -1}, {0, 0, -1}}, 2};
    hm_gain_targets targets;
    HM_TRY(context->backend->operations->cast_gain_rays(context->backend, &map->grid, &down, &targets, &test_error));
    REQUIRE(targets.starts[1] == 1);
    return HM_OK;
}

// Runs every step. One that is refused for want of memory must work when tried again; a lost device must stay lost.
static void run_scenario(const scenario *expected) {
    hm_context context;
    hm_map *map = test_map(0.1);
    scenario found = *expected;
    if (open_bare(&context) != HM_OK) {
        return;
    }

    hm_status status = HM_OK;
    for (int step = 0; step < STEPS && status == HM_OK; step++) {
        status = run_step(&context, expected, map, step, &found);
        REQUIRE(strcmp(digest_of(map), expected->digests[step > 0 || status == HM_OK]) == 0, "at call %d",
                (int)stand_in.fail_at);
        if (status == HM_ERROR_MEMORY) {
            status = run_step(&context, expected, map, step, &found);
        }
        REQUIRE(status == HM_OK || (status == HM_ERROR_DEVICE && context.backend->fault), "%s", test_error.message);
    }
    REQUIRE(found.voxels == expected->voxels && found.distance == expected->distance, "at call %d",
            (int)stand_in.fail_at);

    if (status != HM_OK) {
        stand_in.is_lost = false;
        REFUSED(run_step(&context, expected, map, INSERT, &found), "GPU 0 failed: an illegal memory access, in ");
    }
    context.backend->operations->destroy(context.backend);
    hm_context_free_scratch(&context);
}

// The calls are shared out among tests, which run side by side.
static void fail_each_call(uint64_t first) {
    const test_scan empty = small_scan(1, 0.8);
    scenario expected = {small_scan(2, 0.7), map_of(test_context(), 0.1, &empty, 1), {digest_of(test_map(0.1))}, 0, 0};
    hm_map *map = test_map(0.1);
    for (int step = 0; step < STEPS; step++) {
        OK(run_step(test_context(), &expected, map, step, &expected));
    }
    expected.digests[1] = digest_of(map);
    REQUIRE(expected.voxels > 50 && expected.distance < 2);

    run_scenario(&expected);
    const uint64_t calls = stand_in_count.fallible_calls;
    REQUIRE(calls > 100);

    for (uint64_t call = first; call <= calls; call += 2) {
        stand_in = (stand_in_machine){.memory_bytes = stand_in.memory_bytes, .fail_at = call};
        stand_in_count.fallible_calls = 0;
        run_scenario(&expected);
        REQUIRE(stand_in_count.fallible_calls >= call && stand_in_count.live_objects == 0 &&
                    stand_in_count.open_ranges == 0,
                "at call %d", (int)call);
    }
}

Test(failures, of_each_odd_call_leave_the_map_whole_and_nothing_behind) {
    fail_each_call(1);
}

Test(failures, of_each_even_call_leave_the_map_whole_and_nothing_behind) {
    fail_each_call(2);
}

Test(failures, a_full_device_refuses_a_scan_and_takes_it_once_there_is_room) {
    hm_context *context = gpu_context();
    const test_scan scans[] = {small_scan(2, 0.7), scan_hall(test_hall(30, 20, 1, 0), "ouster-os0", 1, 1)[0]};
    hm_map *map = map_of(context, 0.1, scans, 1);
    const char *digest = digest_of(map);

    const uint64_t whole = stand_in.memory_bytes;
    int refusals = 0;
    for (stand_in.memory_bytes = stand_in_count.device_bytes; hm_map_scan_count(map) == 1;
         stand_in.memory_bytes += 3000000) {
        const hm_status status =
            hm_map_insert(context, map, &scans[1].sensor, &scans[1].pose, &scans[1].points, NULL, &test_error);
        REQUIRE(status == HM_OK || (status == HM_ERROR_MEMORY && strstr(test_error.message, "GPU 0 is out of memory") &&
                                    strcmp(digest_of(map), digest) == 0));
        refusals += status != HM_OK;
    }
    stand_in.memory_bytes = whole;
    REQUIRE(refusals >= 2);
    cr_assert_str_eq(digest_of(map), digest_of(map_of(test_context(), 0.1, scans, 2)));
}

Test(failures, auto_goes_on_with_the_cpu_after_losing_its_gpu) {
    const test_scan scans[] = {small_scan(2, 0.7), small_scan(2, 1), small_scan(1, 1.3)};
    hm_context *context = NULL;
    OK(hm_context_new(NULL, &context, &test_error));
    hm_map *map = map_of(context, 0.1, scans, 1);
    REQUIRE(!hm_context_cpu_reason(context));

    stand_in.fail_at = stand_in_count.fallible_calls + 5;
    REFUSED(hm_map_insert(context, map, &scans[1].sensor, &scans[1].pose, &scans[1].points, NULL, &test_error),
            "the map is unharmed");

    insert_scan(context, map, &scans[1]);
    insert_scan(context, map, &scans[2]);
    CONTAINS(hm_context_cpu_reason(context), "illegal memory access");
    cr_assert_str_eq(digest_of(map), digest_of(map_of(test_context(), 0.1, scans, 3)));
    hm_context_destroy(context);
}

static void insert_ahead(hm_context *context, hm_map *map, const test_scan *scan, const test_scan *next,
                         uint64_t *ticket) {
    hm_insertion insertion;
    OK(hm_insertion_begin(&insertion, context, map, &scan->sensor, &scan->pose, &test_error));
    insertion.ticket = *ticket;
    OK(hm_insertion_add(&insertion, &scan->points, true, &test_error));
    *ticket = hm_insertion_send_ahead(&insertion, next->xyz, next->points.count * 12);
    OK(hm_insertion_sweep(&insertion, &test_error));
    OK(hm_insertion_reserve(&insertion, NULL, &test_error));
    hm_insertion_apply(&insertion, NULL);
}

Test(traffic, in_the_steady_state_only_rays_go_up_the_points_early_and_nothing_is_allocated) {
    enum { WARM_UP = 4, SCANS = 7 };
    hm_context *context = gpu_context();
    const test_scan *scans = scan_hall(test_hall(12, 8, 1, 0), "ouster-os0", 1, SCANS);
    hm_map *map = test_map(0.1), *expected = test_map(0.1);
    uint64_t ticket = 0;
    for (int i = 0; i < WARM_UP + SCANS; i++) {
        const stand_in_counts before = stand_in_count;
        insert_ahead(context, map, &scans[i % SCANS], &scans[(i + 1) % SCANS], &ticket);
        insert_scan(test_context(), expected, &scans[i % SCANS]);
        if (i >= SCANS) {
            REQUIRE(stand_in_count.allocations == before.allocations && stand_in_count.waits == before.waits + 3);
            REQUIRE(stand_in_count.bytes_up ==
                    before.bytes_up + scans->points.count * 12 + context->crossings.count * sizeof(hm_ray_span));
            REQUIRE(stand_in_count.overlapping_uploads == before.overlapping_uploads + 1);
            REQUIRE(stand_in_count.bytes_down - before.bytes_down < hm_grid_bytes(&map->grid));
        }
    }
    cr_assert_str_eq(digest_of(map), digest_of(expected));
}

Test(traffic, a_readers_copy_sends_up_only_the_nodes_that_changed) {
    hm_context *context = gpu_context();
    test_scan scan = small_scan(2, 0.7);
    hm_map *map = map_of(test_context(), 0.1, scan_hall(test_hall(40, 20, 1, 0), "ouster-os0", 1, 2), 2),
           *copy = test_map(0.1);
    uint64_t sent[3];
    for (int i = 0; i < 3; i++) {
        if (i == 2) {
            scan.pose.position[2] += 100;
            insert_scan(test_context(), map, &scan);
        }
        const uint64_t before = stand_in_count.bytes_up;
        const hm_segment raised = {{0.7, 1.2, 101}, {2.9, 1.2, 101}};
        double distance = 0;
        OK(hm_map_follow(copy, map, &test_error));
        OK(hm_map_cast(context, copy, &raised, 1, &distance, &test_error));
        REQUIRE((distance < 2) == (i == 2));
        sent[i] = stand_in_count.bytes_up - before;
    }
    REQUIRE(sent[1] == sizeof(hm_ray) && sent[2] < sent[0] / 10);
}
