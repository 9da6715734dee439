// Samples a map.
#include "host/analysis/world/sub_volume.h"

static void sample_point(const hm_sub_volume *lump, const int at[3], double point[3]) {
    const double own[3] = {lump->low[0] + at[0] * lump->step, lump->low[1] + at[1] * lump->step,
                           lump->low[2] + at[2] * lump->step};
    hm_pose_apply(&lump->hall_from_lump, own, point);
}

static void fill(hm_sub_volume *lump, const hm_prism *prism) {
    uint8_t *state = lump->states;
    float *depth = lump->depths;
    int at[3];
    for (at[1] = 0; at[1] < lump->counts[1]; at[1]++) {
        for (at[0] = 0; at[0] < lump->counts[0]; at[0]++) {
            *depth++ =
                (float)hm_prism_depth(prism, lump->low[0] + at[0] * lump->step, lump->low[1] + at[1] * lump->step);
        }
    }
    for (at[2] = 0; at[2] < lump->counts[2]; at[2]++) {
        for (at[1] = 0; at[1] < lump->counts[1]; at[1]++) {
            for (at[0] = 0; at[0] < lump->counts[0]; at[0]++) {
                double point[3];
                sample_point(lump, at, point);
                *state++ = hm_in_scope(lump->court->rules, point) ? (uint8_t)hm_map_voxel(lump->court->map, point) : 0;
            }
        }
    }
}

// Stray hits would otherwise add up over a large volume.
static void drop_specks(const hm_sub_volume *lump) {
    const int *counts = lump->counts;
    for (int i = 0; i < counts[0] * counts[1] * counts[2]; i++) {
        int company = -1;
        for (int j = 0; j < 27 && lump->states[i] & HM_VOXEL_OCCUPIED; j++) {
            const int at[3] = {i % counts[0] + j % 3 - 1, i / counts[0] % counts[1] + j / 3 % 3 - 1,
                               i / counts[0] / counts[1] + j / 9 - 1};
            const bool is_inside =
                hm_min(hm_min(at[0], at[1]), at[2]) >= 0 && at[0] < counts[0] && at[1] < counts[1] && at[2] < counts[2];
            company += is_inside && hm_sub_volume_state(lump, at) & HM_VOXEL_OCCUPIED;
        }
        lump->states[i] = company == 0 ? 0 : lump->states[i];
    }
}

hm_status hm_sub_volume_check(double samples, hm_error *error) {
    enum { MOST_SAMPLES = 1 << 26 };
    return samples <= MOST_SAMPLES ? HM_OK
                                   : hm_fail(error, HM_ERROR_LIMIT,
                                             "it spans %.3g voxels with its surroundings, and a node that is judged "
                                             "may span %d; divide it, or check its units",
                                             samples, MOST_SAMPLES);
}

hm_status hm_sub_volume_take(hm_sub_volume *lump, const hm_judge_context *court, const hm_prism *prism,
                             const hm_pose *pose, double rim, double bottom, double top, hm_error *error) {
    *lump = (hm_sub_volume){.court = court, .hall_from_lump = *pose, .step = court->map->resolution};
    const hm_pose identity = hm_pose_identity();
    const hm_box bounds = hm_prism_bounds(prism, &identity);
    double samples = 1;
    for (int axis = 0; axis < 3; axis++) {
        // A hair off the lattice, on whose faces round coordinates would put the samples.
        lump->low[axis] = (axis == 2 ? bottom : bounds.min[axis] - rim) + lump->step / 64;
        const double count =
            fmax(floor(((axis == 2 ? top : bounds.max[axis] + rim) - lump->low[axis]) / lump->step) + 1, 0);
        lump->counts[axis] = (int)count;
        samples *= fmax(count, 1);
    }
    HM_TRY(hm_sub_volume_check(samples, error));
    lump->states = calloc((size_t)samples, 1);
    lump->depths = calloc((size_t)lump->counts[0] * (size_t)lump->counts[1] + 1, sizeof *lump->depths);
    if (!lump->states || !lump->depths) {
        return hm_fail_memory(error);
    }
    fill(lump, prism);
    drop_specks(lump);
    return HM_OK;
}

void hm_sub_volume_free(hm_sub_volume *lump) {
    free(lump->states);
    free(lump->depths);
    *lump = (hm_sub_volume){0};
}

void hm_node_evidence_add(hm_node_evidence *exhibit, const hm_sub_volume *lump, const int at[3]) {
    if (exhibit) {
        hm_point middle;
        sample_point(lump, at, middle.at);
        for (int axis = 0; axis < 3; axis++) {
            middle.at[axis] = ((double)hm_lattice_voxel(lump->step, middle.at[axis]) + 0.5) * lump->step;
        }
        exhibit->exhausted |= !hm_array_push(&exhibit->voxels, middle);
    }
}
