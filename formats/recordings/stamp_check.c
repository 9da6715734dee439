// Counts the cells that a sample of laser scans fills, with the stamps at their start and at their end.
#include "formats/recordings/stamp_check.h"

#include <math.h>

#include "formats/recordings/sweep_motion.h"

// That many points put several into each cell of a large hall's walls.
enum { MAX_SWEEPS = 256, MAX_RAYS = 512 };

// A cell's key has this many bits for each axis, and so repeats every 100 km.
enum { KEY_BITS = 21 };

// In metres: above a laser scanner's noise, and below what a robot drives in a sweep.
static const double cell_edge = 0.05;
// The definition is overruled only if that leaves at most this share of the cells. Chance moves their number by 1 %.
static const double clearly_fewer = 0.9;

typedef HM_ARRAY(uint64_t) cell_keys;

void hm_stamp_check_free(hm_stamp_check *check) {
    for (size_t i = 0; i < check->sweeps.count; i++) {
        hm_timed_points_free(&check->sweeps.items[i].points);
    }
    hm_array_free(&check->sweeps);
    *check = (hm_stamp_check){0};
}

static void drop_every_other_sweep(hm_stamp_check *check) {
    for (size_t i = 0; i < MAX_SWEEPS / 2; i++) {
        hm_timed_points_free(&check->sweeps.items[2 * i + 1].points);
        check->sweeps.items[i] = check->sweeps.items[2 * i];
    }
    check->sweeps.count = MAX_SWEEPS / 2;
    check->halvings++;
}

static bool copy_thinned(const hm_timed_points *from, hm_timed_points *to) {
    const size_t stride = (from->times.count + MAX_RAYS - 1) / MAX_RAYS;
    if (!hm_timed_points_resize(to, (from->times.count + stride - 1) / stride)) {
        return false;
    }

    for (size_t i = 0; i < to->times.count; i++) {
        memcpy(&to->xyz.items[3 * i], &from->xyz.items[3 * i * stride], 3 * sizeof(float));
        to->times.items[i] = from->times.items[i * stride];
    }
    return true;
}

static hm_status keep_sweep(hm_stamp_check *check, const hm_ros_message *message, const hm_timed_points *points,
                            hm_error *error) {
    const double duration = hm_ros_laser_duration(points);
    if (!(duration > 0 && duration <= HM_LONGEST_SWEEP)) {
        return HM_OK;
    }

    hm_ros_header header;
    hm_ros_read_header(message, &header);
    const hm_kept_sweep sweep = {.stamp_ns = header.time_ns, .duration = duration};
    HM_TRY_ALLOC(hm_array_push(&check->sweeps, sweep), error);
    HM_TRY_ALLOC(copy_thinned(points, &check->sweeps.items[check->sweeps.count - 1].points), error);

    if (check->sweeps.count == MAX_SWEEPS) {
        drop_every_other_sweep(check);
    }
    return HM_OK;
}

hm_status hm_stamp_check_add(hm_stamp_check *check, const hm_ros_message *message, hm_error *error) {
    const bool is_due = check->offered % ((size_t)1 << check->halvings) == 0;
    check->offered++;
    if (!is_due) {
        return HM_OK;
    }

    hm_timed_points points = {0};
    hm_status status = hm_ros_read_laser_scan(message, &points, error);
    if (status == HM_OK) {
        status = keep_sweep(check, message, &points, error);
    }
    hm_timed_points_free(&points);
    return status == HM_ERROR_INPUT ? HM_OK : status;
}

static bool add_cells(const hm_timed_points *points, const hm_pose *fixed_from_sensor, cell_keys *keys) {
    for (size_t i = 0; i < points->times.count; i++) {
        const float *stored = &points->xyz.items[3 * i];
        double point[3] = {stored[0], stored[1], stored[2]};
        hm_pose_apply(fixed_from_sensor, point, point);

        // A level scanner's height is often a round number, which must not lie between two cells.
        const double cells[3] = {point[0] / cell_edge, point[1] / cell_edge,
                                 (point[2] + cell_edge / HM_PI) / cell_edge};
        if (!hm_is_finite(cells)) {
            continue;
        }

        uint64_t key = 0;
        for (int axis = 0; axis < 3; axis++) {
            const double wrapped = fmod(floor(cells[axis]), 1 << KEY_BITS);
            key = key << KEY_BITS | ((uint64_t)(int64_t)wrapped & ((1U << KEY_BITS) - 1));
        }
        if (!hm_array_push(keys, key)) {
            return false;
        }
    }
    return true;
}

typedef struct cell_count {
    hm_sweep_frames sweep;
    bool is_stamped_at_end;
    hm_timed_points moved;
    cell_keys keys;
} cell_count;

static hm_status place_sweep(cell_count *count, const hm_kept_sweep *kept, hm_error *error) {
    hm_sweep_frames *sweep = &count->sweep;
    sweep->stamp_ns = kept->stamp_ns;
    hm_frame_lookup lookup;
    HM_TRY(hm_frames_look_up(sweep->frames, sweep->fixed, sweep->sensor, sweep->stamp_ns, &lookup, error));

    hm_motion_table table = {.range = hm_time_range_of(&kept->points)};
    if (!lookup.covers_time || table.range.first == table.range.last) {
        return HM_OK;
    }

    const hm_time_scale scale = {.origin = count->is_stamped_at_end ? kept->duration : 0, .unit = 1};
    bool is_extrapolated = false;
    HM_TRY(hm_sweep_motion(sweep, &scale, &table, &is_extrapolated, error));
    HM_TRY_ALLOC(copy_thinned(&kept->points, &count->moved), error);
    hm_deskew(&table, &count->moved);
    HM_TRY_ALLOC(add_cells(&count->moved, &lookup.target_from_source, &count->keys), error);
    return HM_OK;
}

static hm_status count_cells(const hm_stamp_check *check, const hm_sweep_frames *sweep, bool is_stamped_at_end,
                             size_t *cells, hm_error *error) {
    cell_count count = {.sweep = *sweep, .is_stamped_at_end = is_stamped_at_end};
    hm_status status = HM_OK;
    for (size_t i = 0; i < check->sweeps.count && status == HM_OK; i++) {
        status = place_sweep(&count, &check->sweeps.items[i], error);
    }

    hm_array_sort(&count.keys, hm_order_u64);
    *cells = 0;
    for (size_t i = 0; i < count.keys.count; i++) {
        *cells += i == 0 || count.keys.items[i] != count.keys.items[i - 1];
    }

    hm_timed_points_free(&count.moved);
    hm_array_free(&count.keys);
    return status;
}

hm_status hm_stamp_check_run(const hm_stamp_check *check, const hm_frames *frames, const char *fixed_frame,
                             const char *sensor_frame, bool *is_stamped_at_end, hm_error *error) {
    const hm_sweep_frames sweep = {.frames = frames, .fixed = fixed_frame, .sensor = sensor_frame};
    size_t at_start = 0, at_end = 0;
    HM_TRY(count_cells(check, &sweep, false, &at_start, error));
    HM_TRY(count_cells(check, &sweep, true, &at_end, error));
    *is_stamped_at_end = (double)at_end < clearly_fewer * (double)at_start;
    return HM_OK;
}
