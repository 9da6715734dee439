// Looks up the poses of a motion table, and extrapolates those that the transforms do not cover.
#include "formats/recordings/sweep_motion.h"

#include <math.h>

static hm_status look_up(const hm_sweep_frames *sweep, int64_t time_ns, hm_frame_lookup *lookup, hm_error *error) {
    return hm_frames_look_up(sweep->frames, sweep->fixed, sweep->sensor, time_ns, lookup, error);
}

// The pose at a time beyond the transforms: the sensor goes on as it did for the same length of time within them. If
// they are shorter than that, it repeats their motion once and then stands.
static hm_status extrapolate(const hm_sweep_frames *sweep, int64_t time_ns, hm_frame_lookup *lookup, hm_error *error) {
    const int64_t first_ns = lookup->first_ns, last_ns = lookup->last_ns;
    const int64_t edge_ns = time_ns < first_ns ? first_ns : last_ns;
    int64_t mirrored_ns = edge_ns - (time_ns - edge_ns);
    mirrored_ns = mirrored_ns < first_ns ? first_ns : mirrored_ns;
    mirrored_ns = mirrored_ns > last_ns ? last_ns : mirrored_ns;

    hm_frame_lookup edge, mirrored;
    HM_TRY(look_up(sweep, edge_ns, &edge, error));
    HM_TRY(look_up(sweep, mirrored_ns, &mirrored, error));

    const hm_pose mirrored_from_fixed = hm_pose_inverse(&mirrored.target_from_source);
    const hm_pose step = hm_pose_multiply(&mirrored_from_fixed, &edge.target_from_source);
    lookup->target_from_source = hm_pose_multiply(&edge.target_from_source, &step);
    return HM_OK;
}

hm_status hm_sweep_motion(const hm_sweep_frames *sweep, const hm_time_scale *scale, hm_motion_table *table,
                          bool *is_extrapolated, hm_error *error) {
    hm_frame_lookup reference;
    HM_TRY(look_up(sweep, sweep->stamp_ns, &reference, error));

    for (int i = 0; i <= HM_MOTION_STEPS; i++) {
        const double seconds = (hm_motion_table_time(table, i) - scale->origin) * scale->unit;
        const int64_t time_ns = sweep->stamp_ns + llround(seconds * HM_NANOSECONDS_PER_SECOND);

        hm_frame_lookup lookup;
        HM_TRY(look_up(sweep, time_ns, &lookup, error));
        if (!lookup.covers_time) {
            HM_TRY(extrapolate(sweep, time_ns, &lookup, error));
            *is_extrapolated = true;
        }
        hm_motion_table_set(table, i, &reference.target_from_source, &lookup.target_from_source);
    }
    return HM_OK;
}
