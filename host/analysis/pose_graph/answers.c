// An adjustment as warnings, as JSON and as a table of poses.
#include <inttypes.h>

#include "host/analysis/pose_graph/adjustment.h"
#include "host/analysis/pose_graph/edges.h"

// So many scans of each kind are warned of by name, and the rest are counted.
enum { MOST_NAMED_SCANS = 5 };

static int order_by_place(const void *key, const void *item) {
    const hm_survey_place *a = key, *b = &((const hm_adjusted_scan *)item)->place;
    return a->file != b->file ? HM_ORDER(a->file, b->file) : HM_ORDER(a->scan_in_file, b->scan_in_file);
}

const hm_adjusted_scan *hm_adjustment_find(const hm_adjustment *adjustment, const hm_survey_place *place) {
    if (adjustment->scans.count == 0) {
        return NULL;
    }
    return bsearch(place, adjustment->scans.items, adjustment->scans.count, sizeof(hm_adjusted_scan), order_by_place);
}

static hm_pose_status status_of(const hm_adjusted_scan *scan) {
    if (scan->is_left_out) {
        return HM_POSE_LEFT_OUT;
    }
    return scan->alignment.outcome == HM_ALIGNED ? HM_POSE_ALIGNED : HM_POSE_UNALIGNED;
}

static size_t count_scans(const hm_adjustment *adjustment, hm_pose_status status) {
    size_t count = 0;
    for (size_t i = 0; i < adjustment->scans.count; i++) {
        count += status_of(&adjustment->scans.items[i]) == status;
    }
    return count;
}

static size_t count_closed_loops(const hm_adjustment *adjustment) {
    size_t count = 0;
    for (size_t i = 0; i < adjustment->loops.count; i++) {
        count += adjustment->loops.items[i].is_closed;
    }
    return count;
}

static void warn_of_scans(const hm_adjustment *adjustment, hm_pose_status status, const char *consequence,
                          const hm_warnings *warnings) {
    size_t count = 0;
    for (size_t i = 0; i < adjustment->scans.count; i++) {
        const hm_adjusted_scan *scan = &adjustment->scans.items[i];
        if (status_of(scan) == status && ++count <= MOST_NAMED_SCANS) {
            hm_warn(warnings, "%s: scan %" PRIu64 " does not align with the rest (%s); %s", scan->path,
                    scan->place.scan + 1, hm_alignment_problem(scan->alignment.outcome), consequence);
        }
    }
    if (count > MOST_NAMED_SCANS) {
        hm_warn(warnings, "the same goes for %zu more of the %zu scans", count - MOST_NAMED_SCANS,
                adjustment->scans.count);
    }
}

void hm_adjustment_warn(const hm_adjustment *adjustment, const hm_warnings *warnings) {
    warn_of_scans(adjustment, HM_POSE_UNALIGNED, "only the given poses place it", warnings);
    warn_of_scans(adjustment, HM_POSE_LEFT_OUT, "it has no pose, so it is LEFT OUT; give a rough one with `poses`",
                  warnings);

    const size_t rejected = adjustment->loops.count - count_closed_loops(adjustment);
    if (rejected > 0) {
        hm_warn(warnings, "%zu of %zu loops contradict the other registrations, and are not closed", rejected,
                adjustment->loops.count);
    }
}

// How far the adjustment has moved and turned a scan.
static hm_pose_row row_of(const hm_adjusted_scan *scan) {
    const hm_pose correction = hm_pose_between(&scan->given, &scan->alignment.pose);
    return (hm_pose_row){.pose = scan->alignment.pose,
                         .status = status_of(scan),
                         .residual = scan->alignment.residual,
                         .moved = hm_distance(scan->given.position, scan->alignment.pose.position),
                         .turned = hm_turn_angle(&correction),
                         .file = scan->path};
}

static bool add_scan(const hm_adjusted_scan *scan, cJSON *list) {
    const hm_pose_row row = row_of(scan);
    cJSON *json = hm_json_add_object(list, NULL);
    return hm_json_add_text(json, "file", scan->path) && hm_registration_add_json(&scan->alignment, json) &&
           hm_json_add_flag(json, "left_out", scan->is_left_out) &&
           hm_json_add_number(json, "moved", hm_round_to_millionths(row.moved)) &&
           hm_json_add_number(json, "turned", hm_round_to_millionths(row.turned));
}

static bool add_loop(const hm_loop *loop, cJSON *list) {
    cJSON *json = hm_json_add_object(list, NULL);
    return hm_json_add_numbers(json, "scans", (const double[2]){(double)loop->earlier, (double)loop->later}, 2) &&
           hm_json_add_flag(json, "closed", loop->is_closed) &&
           hm_json_add_number(json, "gap", hm_round_to_millionths(loop->gap)) &&
           hm_json_add_number(json, "residual", hm_round_to_millionths(loop->residual));
}

bool hm_adjustment_add_json(const hm_adjustment *adjustment, cJSON *object) {
    static const char *const gauges[] = {
        [HM_GAUGE_FIRST_SCAN] = "first scan", [HM_GAUGE_GIVEN_POSES] = "given poses", [HM_GAUGE_MAP] = "map"};

    cJSON *scans = hm_json_add_array(object, "refined");
    cJSON *loops = hm_json_add_array(object, "loops");
    bool added = scans && loops;
    for (size_t i = 0; i < adjustment->scans.count && added; i++) {
        added = add_scan(&adjustment->scans.items[i], scans);
    }
    for (size_t i = 0; i < adjustment->loops.count && added; i++) {
        added = add_loop(&adjustment->loops.items[i], loops);
    }

    return added && hm_json_add_number(object, "aligned_scans", (double)count_scans(adjustment, HM_POSE_ALIGNED)) &&
           hm_json_add_number(object, "unaligned_scans", (double)count_scans(adjustment, HM_POSE_UNALIGNED)) &&
           hm_json_add_number(object, "left_out_scans", (double)count_scans(adjustment, HM_POSE_LEFT_OUT)) &&
           hm_json_add_number(object, "closed_loops", (double)count_closed_loops(adjustment)) &&
           hm_json_add_text(object, "frame_held_by", gauges[adjustment->gauge]);
}

// What could not be read has a row too, so that the others keep their places: one for a scan, or for a whole file.
static hm_status list_rows(const hm_adjustment *adjustment, const hm_survey *survey, hm_pose_rows *rows,
                           hm_error *error) {
    const hm_pose_row unread = {.pose = hm_pose_identity(), .status = HM_POSE_LEFT_OUT};
    size_t next_file = 0;
    for (size_t i = 0; i < adjustment->scans.count; i++) {
        const hm_adjusted_scan *scan = &adjustment->scans.items[i];
        while (rows->count < scan->place.scan) {
            HM_TRY_ALLOC(hm_array_push(rows, unread), error);
        }

        hm_pose_row row = row_of(scan);
        row.has_former_pose = scan->points_in_hall;
        row.former_pose = scan->former_pose;
        HM_TRY_ALLOC(hm_array_push(rows, row), error);
        next_file = scan->place.file + 1;
    }

    for (; next_file < survey->path_count; next_file++) {
        HM_TRY_ALLOC(hm_array_push(rows, unread), error);
    }
    return HM_OK;
}

hm_status hm_adjustment_write(const hm_adjustment *adjustment, const hm_survey *survey, const char *path,
                              hm_error *error) {
    if (survey->has_mount || survey->transform_path) {
        hm_warn(&survey->options.warnings,
                "%s: its poses are the sensor's in the hall, so read it without `mount` and `transform`", path);
    }

    hm_pose_rows rows = {0};
    hm_status status = list_rows(adjustment, survey, &rows, error);
    if (status == HM_OK) {
        status = hm_pose_rows_write(path, rows.items, rows.count, error);
    }
    hm_array_free(&rows);
    return status;
}
