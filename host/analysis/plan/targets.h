// Visibility targets: points that stand for what is to be seen, each for a share of it.
#ifndef HM_HOST_ANALYSIS_PLAN_TARGETS_H
#define HM_HOST_ANALYSIS_PLAN_TARGETS_H

#include "formats/twins/twin.h"
#include "host/analysis/navigation/ground.h"
#include "kernels/visibility.h"

// What a run of targets is for.
typedef enum hm_purpose {
    HM_FOR_SURFACE,
    HM_FOR_SPACE,    // unknown space, in which there may be surface
    HM_FOR_FINDINGS, // findings that wait for a second look
    HM_FOR_NAMING,   // a few on every object, however small, to tell whether it is seen at all. They have no weight
    HM_FOR_OVERLAP,  // spread over all surfaces, the building's too. They have no weight, and must be the last run
    HM_PURPOSES
} hm_purpose;

// The targets of one word are alike, so that a word of bits for them can be counted at once.
enum { HM_TARGETS_PER_WORD = 64 };

typedef struct hm_target_word {
    hm_purpose purpose;
    double weight; // the square metres that each of its targets stands for
} hm_target_word;

#define HM_NO_OBJECT UINT32_MAX

// The square metres of equipment that a cubic metre of unknown or unobserved space is taken to hold.
#define HM_SURFACE_IN_SPACE 0.2

// A list of targets, made of runs that each fill whole words. Set `map` and `base`, and leave the rest zero.
typedef struct hm_targets {
    const hm_map *map;                      // whose surfaces hide the targets
    hm_key base;                            // the node from whose corner their positions are counted, in voxels
    HM_ARRAY(hm_visibility_target) samples; // those that face nowhere are padding, or have been dropped
    HM_ARRAY(uint32_t) objects;             // for each target, the twin's object that it lies on, or HM_NO_OBJECT
    HM_ARRAY(hm_target_word) words;
    bool exhausted; // memory ran out while adding, and the list is incomplete
} hm_targets;

// Frees the list's arrays. The map is only borrowed.
void hm_targets_free(hm_targets *targets);

// Adds a target at a point of the hall. The normal may be null for one that faces all round. Running out of memory sets
// `exhausted`.
void hm_targets_add(hm_targets *targets, const double point[3], const double normal[3], hm_facing facing,
                    uint32_t object);

// Ends a run: the targets since the last run get this purpose and weight, and are padded to a whole word. Running out
// of memory sets `exhausted`.
void hm_targets_end_run(hm_targets *targets, hm_purpose purpose, double weight);

// Gives a target's position in the hall.
void hm_target_point(const hm_targets *targets, size_t index, double point[3]);

// The purpose and weight of a target whose run has ended.
static inline const hm_target_word *hm_target_word_of(const hm_targets *targets, size_t index) {
    return &targets->words.items[index / HM_TARGETS_PER_WORD];
}

// Which targets to draw for one run.
typedef struct hm_sampling {
    const hm_rules *scope; // only its regions count
    bool counts_shell;     // the building's own surfaces get targets too
    size_t count;          // about so many
    hm_purpose purpose;
    const bool *wanted; // for each of a twin's objects; null for all
} hm_sampling;

// Adds a run of targets on the sides of a twin's triangles that face outwards. A twin of one mesh counts as the
// building if `start` is inside it. A list that could not grow is reported by `exhausted`, and not by the status.
hm_status hm_sample_twin(const hm_twin *twin, const double start[3], const hm_sampling *sampling, hm_targets *targets,
                         hm_error *error);

#endif
