// Maps one of two visits again for each batch of cubes, and compares it with the other.
#include "host/pipeline/sim/planting.h"

#include "base/random.h"
#include "host/analysis/change/detector.h"
#include "host/pipeline/sim/scanner.h"

enum { BEFORE, AFTER, VISITS };
// This many cubes are planted at once. A batch that has no room after this many random places is refused.
enum { BATCH_CUBES = 20, PLACING_ATTEMPTS = 10000 };

static const double resolution = 0.05;
// Cubes keep this far apart, so that each is an object of its own.
static const double cube_gap = 0.8;
// A cube keeps this far from each place where the sensor stood, which leaves room for the robot or tripod.
static const double sensor_clearance = 0.6;
// A cluster reports a cube if its centroid is this near to it.
static const double centroid_margin = 0.15;

typedef struct planting_trial {
    hm_context *context;
    hm_scanner scanner;
    size_t scans;
    hm_random random;
    hm_hall_options hall_options;
    hm_hall *hall;         // without cubes
    hm_pose map_from_hall; // so that the floor and the walls lie anywhere in their voxels
    hm_map *maps[VISITS];  // without cubes
    hm_detector unchanged; // has compared the maps without cubes
    hm_differences found;  // by the last comparison
} planting_trial;

static hm_status scan_visit(planting_trial *trial, const hm_hall *hall, int visit, hm_map *map, hm_error *error) {
    hm_scanner *scanner = &trial->scanner;
    for (size_t scan = 0; scan < trial->scans; scan++) {
        HM_TRY(
            hm_scanner_scan_round(scanner, trial->context->pool, hall, (uint64_t)visit + 1, scan, trial->scans, error));

        const hm_points points = hm_scanner_points(scanner);
        const hm_pose map_from_sensor = hm_pose_multiply(&trial->map_from_hall, &scanner->believed_pose);
        HM_TRY(hm_map_insert(trial->context, map, NULL, &map_from_sensor, &points, NULL, error));
    }
    return HM_OK;
}

// The caller destroys the map, even after a failure.
static hm_status map_visit(planting_trial *trial, int visit, const hm_box *cubes, size_t count, hm_map **map,
                           hm_error *error) {
    hm_hall_options options = trial->hall_options;
    options.boxes = cubes;
    options.box_count = count;
    hm_hall *hall = NULL;
    HM_TRY(hm_map_new(resolution, map, error));
    HM_TRY(hm_hall_new(&options, &hall, error));

    const hm_status status = scan_visit(trial, hall, visit, *map, error);
    hm_hall_destroy(hall);
    return status;
}

// Fills `found`, with the cubes in one of the visits.
static hm_status compare_with_cubes(planting_trial *trial, int visit, const hm_box *cubes, size_t count,
                                    hm_error *error) {
    hm_map *map = NULL;
    hm_status status = map_visit(trial, visit, cubes, count, &map, error);
    if (status == HM_OK) {
        const hm_rules rules = hm_default_rules();
        hm_detector detector = {.model = visit == BEFORE ? map : trial->maps[BEFORE],
                                .map = visit == AFTER ? map : trial->maps[AFTER]};
        status = hm_detector_update(&detector, trial->context, &rules, 1, &trial->found, error);
        hm_detector_clear(&detector);
    }

    hm_map_destroy(map);
    return status;
}

static bool holds_map_point(const planting_trial *trial, const hm_box *cube, const double point[3], double margin) {
    const hm_pose hall_from_map = hm_pose_inverse(&trial->map_from_hall);
    double in_hall[3];
    hm_pose_apply(&hall_from_map, point, in_hall);
    return hm_box_holds(cube, in_hall, margin);
}

// Whether the last comparison reported a cube that was there only in this visit.
static bool is_found(const planting_trial *trial, int visit, const hm_box *cube) {
    const hm_cluster_kind kind = visit == AFTER ? HM_EXCEEDING : HM_MISSING;
    for (size_t i = 0; i < trial->found.list.count; i++) {
        const hm_cluster *cluster = &trial->found.list.items[i].cluster;
        if (cluster->kind == kind && holds_map_point(trial, cube, cluster->centroid, centroid_margin)) {
            return true;
        }
    }
    return false;
}

static bool is_observed(const planting_trial *trial, const hm_box *cube) {
    double middle[3], in_map[3];
    for (int axis = 0; axis < 3; axis++) {
        middle[axis] = (cube->min[axis] + cube->max[axis]) / 2;
    }
    hm_pose_apply(&trial->map_from_hall, middle, in_map);

    const hm_overlay overlay = hm_detector_overlay(&trial->unchanged);
    return hm_space_is_observed(&overlay, in_map);
}

// Whether the last of the cubes is clear of the others and of the sensor's places. It may touch the walls and the
// equipment.
static bool has_room(const planting_trial *trial, const hm_box *cubes, int last) {
    for (int i = 0; i < last; i++) {
        if (hm_boxes_meet(&cubes[last], &cubes[i], cube_gap)) {
            return false;
        }
    }

    for (int visit = 0; visit < VISITS; visit++) {
        const hm_history *history = &trial->maps[visit]->history;
        for (size_t i = 0; i < history->sensor_origins.count; i++) {
            if (holds_map_point(trial, &cubes[last], history->sensor_origins.items[i].position, sensor_clearance)) {
                return false;
            }
        }
    }
    return hm_hall_is_free(trial->hall, &cubes[last], 0);
}

static hm_status place_cubes(planting_trial *trial, double edge, hm_box cubes[BATCH_CUBES], hm_error *error) {
    int placed = 0;
    for (int attempt = 0; attempt < PLACING_ATTEMPTS && placed < BATCH_CUBES; attempt++) {
        for (int axis = 0; axis < 3; axis++) {
            const bool is_on_floor = axis == 2 && placed % 2 == 0;
            const double highest = is_on_floor ? 0 : trial->hall_options.size[axis] - edge;
            cubes[placed].min[axis] = hm_random_between(&trial->random, 0, highest);
            cubes[placed].max[axis] = cubes[placed].min[axis] + edge;
        }

        if (has_room(trial, cubes, placed)) {
            placed++;
        }
    }

    if (placed < BATCH_CUBES) {
        return hm_fail_input(error, "the hall has no room for %d cubes of %g m", BATCH_CUBES, edge);
    }
    return HM_OK;
}

static hm_status plant_batch(planting_trial *trial, int visit, hm_planting_counts *counts, hm_error *error) {
    const hm_overlay overlay = hm_detector_overlay(&trial->unchanged);
    const double edge = hm_change_size(&overlay);
    hm_box cubes[BATCH_CUBES];
    HM_TRY(place_cubes(trial, edge, cubes, error));
    HM_TRY(compare_with_cubes(trial, visit, cubes, BATCH_CUBES, error));

    bool was_found[BATCH_CUBES];
    for (int i = 0; i < BATCH_CUBES; i++) {
        was_found[i] = is_found(trial, visit, &cubes[i]);
    }

    for (int i = 0; i < BATCH_CUBES; i++) {
        if (!is_observed(trial, &cubes[i])) {
            counts->found_elsewhere += was_found[i];
            continue;
        }

        // Another cube may have hidden it, and coverage knew of none. So the same scans are taken with it alone.
        if (!was_found[i]) {
            HM_TRY(compare_with_cubes(trial, visit, &cubes[i], 1, error));
            was_found[i] = is_found(trial, visit, &cubes[i]);
        }
        counts->observed++;
        counts->found_observed += was_found[i];
    }

    counts->planted += BATCH_CUBES;
    counts->largest_cube = fmax(counts->largest_cube, edge);
    return HM_OK;
}

static hm_status run_trial(planting_trial *trial, const hm_planting *planting, hm_planting_counts *counts,
                           hm_error *error) {
    double shift[3];
    for (int axis = 0; axis < 3; axis++) {
        shift[axis] = hm_random_between(&trial->random, 0, 1);
    }
    trial->map_from_hall = hm_pose_from_angles(shift, 0, 0, hm_random_between(&trial->random, 0, 2 * HM_PI));

    HM_TRY(hm_scanner_named(planting->scanner, &trial->scanner, error));
    HM_TRY(hm_hall_new(&trial->hall_options, &trial->hall, error));
    for (int visit = 0; visit < VISITS; visit++) {
        HM_TRY(map_visit(trial, visit, NULL, 0, &trial->maps[visit], error));
    }

    const hm_rules rules = hm_default_rules();
    trial->unchanged = (hm_detector){.model = trial->maps[BEFORE], .map = trial->maps[AFTER]};
    HM_TRY(hm_detector_update(&trial->unchanged, trial->context, &rules, 1, &trial->found, error));

    for (int batch = 0; batch < planting->batches; batch++) {
        HM_TRY(plant_batch(trial, batch % 2 == 0 ? AFTER : BEFORE, counts, error));
    }
    return HM_OK;
}

hm_status hm_plant_cubes(hm_context *context, const hm_planting *planting, hm_planting_counts *counts,
                         hm_error *error) {
    planting_trial trial = {.context = context,
                            .scans = planting->scans,
                            .random = hm_random_stream(planting->seed, 0),
                            .hall_options = {.size = {20, 10, 4}, .seed = planting->seed, .density = 0.6}};
    const hm_status status = run_trial(&trial, planting, counts, error);

    hm_differences_free(&trial.found);
    hm_detector_clear(&trial.unchanged);
    for (int visit = 0; visit < VISITS; visit++) {
        hm_map_destroy(trial.maps[visit]);
    }
    hm_hall_destroy(trial.hall);
    hm_scanner_free(&trial.scanner);
    return status;
}
