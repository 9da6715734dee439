// Points that stand for what is to be seen, each for a share of it.
#ifndef HM_HOST_ANALYSIS_PLAN_TARGETS_H
#define HM_HOST_ANALYSIS_PLAN_TARGETS_H

#include "formats/twins/twin.h"
#include "host/analysis/navigation/ground.h"
#include "kernels/vision.h"

// What a run of targets is for.
typedef enum hm_purpose {
    HM_FOR_SURFACE,
    HM_FOR_SPACE,    // unknown space, in which there may be surface
    HM_FOR_FINDINGS, // that wait for a second look
    HM_FOR_NAMING,   // a few on every object, however small; they are worth nothing
    HM_FOR_OVERLAP,  // spread over all surfaces, the building's too; likewise. They come last
    HM_PURPOSES
} hm_purpose;

// Each 64 targets in a row are alike, so that their bits can be counted at once.
typedef struct hm_target_word {
    hm_purpose purpose;
    double weight; // of each, in square metres
} hm_target_word;

#define HM_NO_OBJECT UINT32_MAX

// The square metres of equipment that a cubic metre of unknown or unobserved space is taken to hold.
#define HM_SURFACE_IN_SPACE 0.2

// Set the first two, and leave the rest zero. Adding never fails; check `exhausted` at the end.
typedef struct hm_targets {
    const hm_map *map; // that hides them
    hm_key base;
    HM_ARRAY(hm_visibility_target) aims;
    HM_ARRAY(uint32_t) objects; // of a twin
    HM_ARRAY(hm_target_word) words;
    bool exhausted;
} hm_targets;

void hm_targets_free(hm_targets *targets);
// The normal may be null for one that faces all round.
void hm_targets_add(hm_targets *targets, const double point[3], const double normal[3], hm_facing facing,
                    uint32_t object);
// Ends a run: the targets since the last one get this purpose and weight.
void hm_targets_close(hm_targets *targets, hm_purpose purpose, double weight);
void hm_target_point(const hm_targets *targets, size_t index, double point[3]);

typedef struct hm_sampling {
    const hm_rules *scope;
    bool counts_shell;
    size_t count; // about
    hm_purpose purpose;
    const bool *wanted; // of a twin's objects; null for all
} hm_sampling;

// twin_targets.c: on the sides of its triangles that face outwards. `start` tells the inside of a single mesh.
hm_status hm_sample_twin(const hm_twin *twin, const double start[3], const hm_sampling *sampling, hm_targets *targets,
                         hm_error *error);

// map_targets.c: on the surfaces of the targets' map.
void hm_sample_map(const hm_ground *ground, const hm_sampling *sampling, hm_targets *targets);
// On what a tripod has yet to see between two heights over the floor: the equipment that only the targets' map has and
// `scanned` lacks, the backs of all equipment, and unknown space.
void hm_sample_unseen(const hm_ground *ground, const hm_map *scanned, const double band[2], const hm_sampling *sampling,
                      hm_targets *targets);

// flat_map.c: the ground's surfaces as walls, and its open columns as free, for visibility in two dimensions. They
// reach a metre above and below the scanner.
hm_status hm_flatten_ground(hm_context *context, const hm_ground *ground, hm_map **flat, hm_error *error);
// On those walls at the scanner's height, each for a metre of their height. With the shell, on the floor too.
void hm_sample_plane(const hm_ground *ground, const hm_sampling *sampling, hm_targets *targets);

// Whether a surface is the building's: all is unknown behind it, where equipment has more of the hall.
bool hm_is_shell(const hm_map *map, const double point[3], const double normal[3]);
// The way in which free space lies from an occupied voxel.
hm_facing hm_facing_of(const hm_map *map, const double point[3], double normal[3]);

#endif
