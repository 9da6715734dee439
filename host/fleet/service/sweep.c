// Resamples a request's motion into a table of poses, and applies that to the points.
#include "host/fleet/service/sweep.h"

#include "formats/io/scalar.h"
#include "formats/recordings/transforms.h"
#include "kernels/point.h"

// A time may lie outside the motion by this share of the motion's length, as after rounding. The nearest pose holds
// there.
static const double most_overhang = 0.01;

static const hm_scalar_type scalar_types[] = {
    [HM_TIME_FLOAT32] = {.kind = HM_SCALAR_FLOAT, .size = 4},
    [HM_TIME_FLOAT64] = {.kind = HM_SCALAR_FLOAT, .size = 8},
    [HM_TIME_INT32] = {.kind = HM_SCALAR_SIGNED, .size = 4},
    [HM_TIME_INT64] = {.kind = HM_SCALAR_SIGNED, .size = 8},
    [HM_TIME_UINT32] = {.kind = HM_SCALAR_UNSIGNED, .size = 4},
    [HM_TIME_UINT64] = {.kind = HM_SCALAR_UNSIGNED, .size = 8},
};

static bool unpack(const hm_points *points, const hm_sweep *sweep, hm_timed_points *unpacked) {
    if (!hm_timed_points_resize(unpacked, points->count)) {
        return false;
    }

    hm_copy_points(points, 0, points->count, unpacked->xyz.items);
    const hm_scalar_type type = scalar_types[sweep->time_type];
    const char *column = (const char *)points->data + sweep->time_offset;
    for (size_t i = 0; i < points->count; i++) {
        unpacked->times.items[i] = hm_scalar_read(type, column + i * points->step);
    }
    return true;
}

static hm_status check_coverage(const hm_sweep *sweep, const hm_time_range *range, hm_error *error) {
    if (!range->is_finite) {
        return hm_fail_input(error, "the points' times are not all finite; check \"point_time\"");
    }

    const double first = sweep->poses[0].time, last = sweep->poses[sweep->pose_count - 1].time;
    const double overhang = most_overhang * (last - first);
    if (range->first < first - overhang || range->last > last + overhang) {
        return hm_fail_input(error,
                             "the points' times run from %.12g to %.12g, but the \"motion\" from %.12g to %.12g; give "
                             "poses for the whole sweep, in the unit and on the clock of \"point_time\"",
                             range->first, range->last, first, last);
    }
    return HM_OK;
}

static hm_transform transform_of(const hm_pose *pose) {
    hm_transform transform = {.position = {pose->position[0], pose->position[1], pose->position[2]}};
    hm_pose_quaternion(pose, transform.wxyz);
    return transform;
}

static hm_pose pose_at(const hm_sweep *sweep, double time) {
    const hm_timed_pose *after = &sweep->poses[1];
    while (after->time < time && after + 1 < sweep->poses + sweep->pose_count) {
        after++;
    }

    const hm_timed_pose *before = after - 1;
    const double share = (time - before->time) / (after->time - before->time);
    const hm_transform a = transform_of(&before->hall_from_sensor), b = transform_of(&after->hall_from_sensor);
    return hm_transform_interpolate(&a, &b, fmin(fmax(share, 0), 1));
}

hm_status hm_sweep_compensate(const cJSON *request, const hm_pose *robot_from_sensor, hm_wire_scan *scan,
                              hm_timed_points *storage, hm_error *error) {
    hm_timed_pose poses[HM_MAX_SWEEP_POSES];
    hm_sweep sweep = hm_default_sweep();
    HM_TRY(hm_wire_read_sweep(request, &scan->points, poses, &sweep, error));
    if (sweep.pose_count == 0 || scan->points.count == 0) {
        return HM_OK;
    }

    HM_TRY_ALLOC(unpack(&scan->points, &sweep, storage), error);
    hm_motion_table table = {.range = hm_time_range_of(storage)};
    if (table.range.is_finite && table.range.first == table.range.last) {
        return HM_OK;
    }
    HM_TRY(check_coverage(&sweep, &table.range, error));

    for (int i = 0; i <= HM_MOTION_STEPS; i++) {
        const hm_pose hall_from_robot = pose_at(&sweep, hm_motion_table_time(&table, i));
        const hm_pose hall_from_sensor = hm_pose_multiply(&hall_from_robot, robot_from_sensor);
        hm_motion_table_set(&table, i, &scan->hall_from_sensor, &hall_from_sensor);
    }

    if (table.moves) {
        hm_deskew(&table, storage);
        scan->points = hm_packed_points(storage->xyz.items, scan->points.count);
    }
    return HM_OK;
}
