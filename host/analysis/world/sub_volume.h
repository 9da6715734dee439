// The map in and around a prism, sampled along the prism's axes at the map's resolution.
#ifndef HM_HOST_ANALYSIS_WORLD_SUB_VOLUME_H
#define HM_HOST_ANALYSIS_WORLD_SUB_VOLUME_H

#include "base/prism.h"
#include "host/analysis/change/differences.h"
#include "host/analysis/change/rules.h"

// What is needed to judge any node.
typedef struct hm_judge_context {
    const hm_map *map;
    const hm_rules *rules;
    double margin;       // how far from a surface a sample may still fall into a voxel that the surface occupies
    double floor_margin; // that distance for a floor or a board, which is hit so often that rarer errors show
} hm_judge_context;

// A sample is addressed by its three indices, `at`.
typedef struct hm_sub_volume {
    const hm_judge_context *context;
    hm_pose hall_from_prism;
    double step;   // between samples
    double low[3]; // the first sample, in the prism's frame
    int counts[3];
    uint8_t *states; // of the samples' voxels, 0 where unknown or out of scope; x runs fastest, then y
    float *depths;   // hm_prism_depth of each upright column of samples
} hm_sub_volume;

// The bounds of a prism in its own frame.
hm_box hm_outline_bounds(const hm_prism *prism);
// The shorter of a prism's extents along its x and y.
double hm_outline_width(const hm_prism *prism);

// Refuses, with HM_ERROR_LIMIT, a sub-volume of more samples than a node may span.
hm_status hm_sub_volume_check(double samples, hm_error *error);
// Samples the map from `bottom` to `top` in the prism's frame, and up to `rim` beyond the prism's bounds in x and y. An
// occupied sample with no occupied neighbour becomes unknown. The context must outlive the sub-volume, which is to be
// freed even after a failure.
hm_status hm_sub_volume_take(hm_sub_volume *volume, const hm_judge_context *context, const hm_prism *prism,
                             const hm_pose *pose, double rim, double bottom, double top, hm_error *error);
// Frees the samples and leaves zeros.
void hm_sub_volume_free(hm_sub_volume *volume);

// The index of a sample in `states`.
static inline size_t hm_sub_volume_index(const hm_sub_volume *volume, const int at[3]) {
    return ((size_t)at[2] * (size_t)volume->counts[1] + (size_t)at[1]) * (size_t)volume->counts[0] + (size_t)at[0];
}

// The state of a sample's voxel, as kernels/voxel.h defines it.
static inline uint8_t hm_sub_volume_state(const hm_sub_volume *volume, const int at[3]) {
    return volume->states[hm_sub_volume_index(volume, at)];
}

// How far inside the prism's outline a sample is; negative outside.
static inline float hm_sub_volume_depth(const hm_sub_volume *volume, const int at[3]) {
    return volume->depths[(size_t)at[1] * (size_t)volume->counts[0] + (size_t)at[0]];
}

// Whether a voxel of this state holds a surface.
static inline bool hm_sample_is_occupied(uint32_t state) {
    return (state & HM_VOXEL_OCCUPIED) != 0;
}

// Whether rays have passed through a voxel of this state.
static inline bool hm_sample_is_free(uint32_t state) {
    return (state & HM_VOXEL_FREE) != 0;
}

// The voxels that bear out a verdict. It begins as zeros.
typedef struct hm_node_evidence {
    hm_point_list voxels; // their middles
    double worth, needed; // the measure that decided the verdict, and its threshold
    bool exhausted;       // memory ran out, so voxels are lacking
} hm_node_evidence;

// Adds the voxel of a sample to the evidence, unless the evidence is null.
void hm_node_evidence_add(hm_node_evidence *evidence, const hm_sub_volume *volume, const int at[3]);

#endif
