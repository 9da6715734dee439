// Samples a map in a prism's frame.
#include "host/analysis/world/sub_volume.h"

enum { MOST_SAMPLES = 1 << 26 }; // 64 MB of states

// The samples are moved by this share of a step, since round coordinates would put them on the faces of voxels.
static const double lattice_offset = 1.0 / 64;

hm_box hm_outline_bounds(const hm_prism *prism) {
    const hm_pose identity = hm_pose_identity();
    return hm_prism_bounds(prism, &identity);
}

double hm_outline_width(const hm_prism *prism) {
    const hm_box bounds = hm_outline_bounds(prism);
    return fmin(bounds.max[0] - bounds.min[0], bounds.max[1] - bounds.min[1]);
}

static void sample_in_hall(const hm_sub_volume *volume, const int at[3], double point[3]) {
    const double in_prism[3] = {volume->low[0] + at[0] * volume->step, volume->low[1] + at[1] * volume->step,
                                volume->low[2] + at[2] * volume->step};
    hm_pose_apply(&volume->hall_from_prism, in_prism, point);
}

static void fill_depths(const hm_sub_volume *volume, const hm_prism *prism) {
    float *depth = volume->depths;
    for (int y = 0; y < volume->counts[1]; y++) {
        for (int x = 0; x < volume->counts[0]; x++) {
            *depth++ =
                (float)hm_prism_depth(prism, volume->low[0] + x * volume->step, volume->low[1] + y * volume->step);
        }
    }
}

static void fill_states(const hm_sub_volume *volume) {
    const hm_judge_context *context = volume->context;
    int at[3];
    for (at[2] = 0; at[2] < volume->counts[2]; at[2]++) {
        for (at[1] = 0; at[1] < volume->counts[1]; at[1]++) {
            for (at[0] = 0; at[0] < volume->counts[0]; at[0]++) {
                double point[3];
                sample_in_hall(volume, at, point);
                if (hm_in_scope(context->rules, point)) {
                    volume->states[hm_sub_volume_index(volume, at)] = (uint8_t)hm_map_voxel(context->map, point);
                }
            }
        }
    }
}

// Counts among the sample itself and the 26 around it.
static int count_occupied_around(const hm_sub_volume *volume, const int centre[3]) {
    int low[3], high[3];
    for (int axis = 0; axis < 3; axis++) {
        low[axis] = hm_max(centre[axis] - 1, 0);
        high[axis] = hm_min(centre[axis] + 1, volume->counts[axis] - 1);
    }

    int count = 0;
    int at[3];
    for (at[2] = low[2]; at[2] <= high[2]; at[2]++) {
        for (at[1] = low[1]; at[1] <= high[1]; at[1]++) {
            for (at[0] = low[0]; at[0] <= high[0]; at[0]++) {
                count += hm_sample_is_occupied(hm_sub_volume_state(volume, at));
            }
        }
    }
    return count;
}

// Stray hits would otherwise add up over a large volume.
static void drop_isolated_hits(const hm_sub_volume *volume) {
    const int *counts = volume->counts;
    for (int i = 0; i < counts[0] * counts[1] * counts[2]; i++) {
        if (!hm_sample_is_occupied(volume->states[i])) {
            continue;
        }

        const int at[3] = {i % counts[0], i / counts[0] % counts[1], i / counts[0] / counts[1]};
        if (count_occupied_around(volume, at) == 1) {
            volume->states[i] = 0;
        }
    }
}

hm_status hm_sub_volume_check(double samples, hm_error *error) {
    if (!(samples <= MOST_SAMPLES)) {
        return hm_fail(error, HM_ERROR_LIMIT,
                       "it spans %.3g voxels with its surroundings, and a node that is judged "
                       "may span %d; divide it, or check its units",
                       samples, MOST_SAMPLES);
    }
    return HM_OK;
}

hm_status hm_sub_volume_take(hm_sub_volume *volume, const hm_judge_context *context, const hm_prism *prism,
                             const hm_pose *pose, double rim, double bottom, double top, hm_error *error) {
    *volume = (hm_sub_volume){.context = context, .hall_from_prism = *pose, .step = context->map->resolution};
    const hm_box outline = hm_outline_bounds(prism);
    const hm_box box = {{outline.min[0] - rim, outline.min[1] - rim, bottom},
                        {outline.max[0] + rim, outline.max[1] + rim, top}};

    // A prism that is lower than its margins has no layers, but still has columns.
    double counts[3];
    double samples = 1;
    for (int axis = 0; axis < 3; axis++) {
        volume->low[axis] = box.min[axis] + lattice_offset * volume->step;
        counts[axis] = fmax(floor((box.max[axis] - volume->low[axis]) / volume->step) + 1, 0);
        samples *= fmax(counts[axis], 1);
    }
    HM_TRY(hm_sub_volume_check(samples, error));
    for (int axis = 0; axis < 3; axis++) {
        volume->counts[axis] = (int)counts[axis];
    }

    volume->states = calloc((size_t)samples, 1);
    volume->depths = calloc((size_t)volume->counts[0] * (size_t)volume->counts[1] + 1, sizeof *volume->depths);
    if (!volume->states || !volume->depths) {
        return hm_fail_memory(error);
    }

    fill_depths(volume, prism);
    fill_states(volume);
    drop_isolated_hits(volume);
    return HM_OK;
}

void hm_sub_volume_free(hm_sub_volume *volume) {
    free(volume->states);
    free(volume->depths);
    *volume = (hm_sub_volume){0};
}

void hm_node_evidence_add(hm_node_evidence *evidence, const hm_sub_volume *volume, const int at[3]) {
    if (!evidence) {
        return;
    }

    double point[3];
    sample_in_hall(volume, at, point);
    hm_point middle;
    for (int axis = 0; axis < 3; axis++) {
        middle.at[axis] = ((double)hm_lattice_voxel(volume->step, point[axis]) + 0.5) * volume->step;
    }

    if (!hm_array_push(&evidence->voxels, middle)) {
        evidence->exhausted = true;
    }
}
