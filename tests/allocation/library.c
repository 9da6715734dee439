// Whichever allocation fails, a public function says so, changes nothing, and works the next time.
#include "host/analysis/drift/survey_drift.h"
#include "host/core/map/transform.h"
#include "host/core/survey/survey.h"
#include "tests/allocation/failing.h"
#include "tests/support/recordings.h"
#include "tests/support/scenes.h"

static const hm_box room_and_crate[] = {{{0, 0, 0}, {8, 6, 3}}, {{5, 2, 0}, {5.8, 2.8, 1}}};

static test_scan scan_of_room(size_t boxes) {
    return scan_scene(scene_of_boxes(room_and_crate, boxes), preset("blk360"), 360, 150, pose_at(2, 3, 1.5), boxes);
}

static hm_map *map_of_room(size_t boxes) {
    const test_scan scan = scan_of_room(boxes);
    return map_of(test_context(), 0.1, &scan, 1);
}

// It has no scratch memory yet, so every allocation is made again. One thread keeps their order the same.
static hm_context *new_context(void) {
    hm_context_options options = hm_default_context_options();
    options.threads = 1;
    options.backend = HM_BACKEND_CPU;

    hm_context *context = NULL;
    OK(hm_context_new(&options, &context, &test_error));
    return context;
}

// Calls a public function once, frees its result, and checks that a failure has left its arguments as they were.
typedef hm_status call(hm_context *context, void *user);

static void fail_each_allocation(call *function, void *user) {
    size_t refusals = 0;
    bool has_failed = true;
    for (size_t stack = 0; has_failed; stack++) {
        hm_context *context = new_context();
        fail_allocation(stack);
        const hm_status status = function(context, user);
        has_failed = stop_failing();

        REQUIRE(status == HM_OK || (has_failed && status == HM_ERROR_MEMORY), "stack %zu: %s", stack,
                test_error.message);
        if (status != HM_OK) {
            refusals++;
            OK(function(context, user));
        }
        hm_context_destroy(context);
    }
    REQUIRE(refusals > 0);
}

static hm_status make_context(hm_context *context, void *user) {
    (void)context;
    (void)user;
    hm_context *made = NULL;
    const hm_status status = hm_context_new(NULL, &made, &test_error);
    REQUIRE((status == HM_OK) == (made != NULL));
    hm_context_destroy(made);
    return status;
}

Test(allocation, making_a_context) {
    fail_each_allocation(make_context, NULL);
}

static hm_status count_point(void *count, const double point[3], bool is_valid, hm_error *error) {
    (void)point;
    (void)error;
    *(size_t *)count += is_valid;
    return HM_OK;
}

static hm_status read_recording(hm_context *context, void *path) {
    (void)context;
    size_t count = 0;
    uint64_t scans = 0;
    HM_TRY(
        hm_survey_visit_points(&(hm_survey){.paths = path, .path_count = 1}, count_point, &count, &scans, &test_error));
    REQUIRE(count == 98);
    return HM_OK;
}

Test(allocation, compensating_a_recording_for_motion) {
    for (int is_laser_scan = 0; is_laser_scan < 2; is_laser_scan++) {
        const test_drive drive = {.speed = 1,
                                  .sweeps = 2,
                                  .columns = 50,
                                  .rows = 1,
                                  .is_laser_scan = is_laser_scan,
                                  .field = {.name = "time", .type = {.kind = HM_SCALAR_FLOAT, .size = 4}, .unit = 1}};
        const char *path = record_drive("drive.mcap", &drive);
        fail_each_allocation(read_recording, (void *)&path);
    }
}

typedef struct insertion_case {
    test_scan first, second;
    const char *digests[2]; // after the first scan, and after both
} insertion_case;

// The failure may fall in either scan.
static hm_status insert_both(hm_context *context, void *user) {
    const insertion_case *scans = user;
    hm_map *map = NULL;
    HM_TRY(hm_map_new(0.1, &map, &test_error));

    hm_status status =
        hm_map_insert(context, map, &scans->first.sensor, &scans->first.pose, &scans->first.points, NULL, &test_error);
    if (status == HM_OK) {
        status = hm_map_insert(context, map, &scans->second.sensor, &scans->second.pose, &scans->second.points, NULL,
                               &test_error);
    }

    char digest[HM_DIGEST_SIZE];
    const uint64_t count = hm_map_scan_count(map);
    if (count > 0 && hm_map_digest(context, map, digest, NULL) == HM_OK) {
        REQUIRE(strcmp(digest, scans->digests[count - 1]) == 0, "after %d scans", (int)count);
    }
    REQUIRE((status == HM_OK) == (count == 2));
    hm_map_destroy(map);
    return status;
}

Test(allocation, inserting_a_scan_leaves_the_map_as_it_was) {
    const test_scan both[2] = {scan_of_room(1), scan_of_room(2)};
    insertion_case scans = {
        both[0],
        both[1],
        {digest_of(map_of(test_context(), 0.1, both, 1)), digest_of(map_of(test_context(), 0.1, both, 2))}};
    fail_each_allocation(insert_both, &scans);
}

typedef struct snapshot_case {
    hm_map *map;
    const char *path, *digest;
} snapshot_case;

static hm_status save(hm_context *context, void *user) {
    const snapshot_case *snapshot = user;
    remove(snapshot->path);
    const hm_status status = hm_map_save(context, snapshot->map, snapshot->path, &test_error);
    REQUIRE((status == HM_OK) == file_exists(snapshot->path));
    return status;
}

static hm_status load(hm_context *context, void *user) {
    const snapshot_case *snapshot = user;
    hm_map *map = NULL;
    const hm_status status = hm_map_load(context, snapshot->path, &map, &test_error);
    REQUIRE((status == HM_OK) == (map != NULL));

    char digest[HM_DIGEST_SIZE];
    if (map && hm_map_digest(context, map, digest, NULL) == HM_OK) {
        REQUIRE(strcmp(digest, snapshot->digest) == 0 && hm_map_scan_count(map) == 1);
    }
    hm_map_destroy(map);
    return status;
}

Test(allocation, saving_and_loading_a_snapshot) {
    snapshot_case snapshot = {.map = map_of_room(2), .path = scratch("map.h5")};
    snapshot.digest = digest_of(snapshot.map);

    fail_each_allocation(save, &snapshot);
    fail_each_allocation(load, &snapshot);
}

static hm_status compare(hm_context *context, void *user) {
    hm_map *const *maps = user;
    hm_clusters *clusters = NULL;
    const hm_status status = hm_compare(context, maps[0], maps[1], NULL, &clusters, &test_error);
    REQUIRE(status == HM_OK ? hm_clusters_count(clusters) == 1 : !clusters);
    hm_clusters_destroy(clusters);
    return status;
}

Test(allocation, comparing_never_gives_an_empty_answer) {
    fail_each_allocation(compare, (hm_map *[]){map_of_room(1), map_of_room(2)});
}

static hm_status adjust_drive(hm_context *context, void *path) {
    const hm_survey survey = {.paths = (const char *const[]){path}, .path_count = 1};
    const hm_survey_drift_request request = {.survey = &survey, .resolution = 0.1};
    hm_survey_drift drift = {0};
    const hm_status status = hm_survey_drift_measure(context, &request, &drift, &test_error);
    REQUIRE(status != HM_OK || (drift.tracks.count == 1 && drift.corrections.count == 20));
    hm_survey_drift_free(&drift);
    return status;
}

Test(allocation, making_a_drive_agree_with_itself) {
    const test_drive drive = {.speed = 1, .sweeps = 20, .columns = 180, .is_laser_scan = true, .is_instant = true};
    fail_each_allocation(adjust_drive, (void *)record_drive("drive.mcap", &drive));
}

static hm_status offer_stations(hm_context *context, void *map) {
    hm_stations *stations = NULL;
    const hm_status status = hm_next(context, map, NULL, &stations, &test_error);
    REQUIRE(status == HM_OK ? hm_stations_count(stations) > 0 : !stations);
    hm_stations_destroy(stations);
    return status;
}

Test(allocation, offering_stations) {
    fail_each_allocation(offer_stations, map_of_room(2));
}

static hm_status cast(hm_context *context, void *map) {
    const hm_segment towards_crate = {{2, 2.4, 0.5}, {7, 2.4, 0.5}};
    double distance = -1;
    const hm_status status = hm_map_cast(context, map, &towards_crate, 1, &distance, &test_error);
    NEAR(distance, (status == HM_OK ? 3 : -1), 0.15);
    return status;
}

Test(allocation, casting_rays) {
    fail_each_allocation(cast, map_of_room(2));
}

static hm_status transform(hm_context *context, void *map) {
    const hm_pose poses[2] = {hm_pose_identity(), hm_pose_from_angles((const double[3]){1, 2, 0.25}, 0, 0, 0.5)};
    for (size_t i = 0; i < HM_COUNT_OF(poses); i++) {
        hm_map *moved = NULL;
        const hm_status status = hm_map_transform(context, map, &poses[i], &moved, &test_error);
        REQUIRE(status == HM_OK ? moved->points.bricks.count > 0 && moved->history.sensor_origins.count == 1 : !moved);
        hm_map_destroy(moved);
        HM_TRY(status);
    }
    return HM_OK;
}

Test(allocation, moving_a_map) {
    fail_each_allocation(transform, map_of_room(2));
}
