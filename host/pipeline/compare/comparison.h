// A map against a model of any kind, kept up to date for the command line and the server.
#ifndef HM_HOST_PIPELINE_COMPARE_COMPARISON_H
#define HM_HOST_PIPELINE_COMPARE_COMPARISON_H

#include "host/analysis/change/detector.h"
#include "host/analysis/version1/detector.h"
#include "host/analysis/world/judge.h"
#include "host/pipeline/compare/model.h"

// Set the model and the map, and leave the rest zero. Clear it when the model's world is replaced.
typedef struct hm_comparison {
    const hm_model *model;
    const hm_map *map;
    hm_detector detector;          // compares with a model that is a map
    bool follows_version1;         // while a server replays what version 1 stored; such a comparison has no answer
    hm_version1_detector version1; // then takes the detector's place
    hm_judge judge;                // compares with a world model
    hm_rules judged_rules;         // those of the last update against a world model
    hm_differences found;
    size_t linked; // the length of the list of differences when the moves were linked, and 0 before that
} hm_comparison;

// Frees what updates have kept and found. The model and the map stay set, and the next update starts afresh.
void hm_comparison_clear(hm_comparison *comparison);

// Replaces `found` by the differences that have this share of the evidence that the rules ask for. At the full share of
// 1, two maps also get their moves here, since those may add clusters.
hm_status hm_comparison_update(hm_comparison *comparison, hm_context *context, const hm_rules *rules, double share,
                               hm_error *error);

// Returns the `model` and the `map` as the last update compared them, which are null for a world model.
hm_overlay hm_comparison_overlay(const hm_comparison *comparison);

// Whether what is found says which of it has moved.
static inline bool hm_comparison_has_moves(const hm_comparison *comparison) {
    return comparison->linked == comparison->found.list.count;
}

// Gives what is found the names of the model's objects. It first links the moves, unless the list has them and has lost
// nothing since. No index changes.
hm_status hm_comparison_explain(hm_comparison *comparison, hm_error *error);

// Whether a difference is one of the kinds that only a world model has, and so is not listed among the clusters.
static inline bool hm_is_deviation(const hm_difference *difference) {
    return difference->kind > HM_IS_MISSING;
}

// Adds the last update's `clusters`, `moves`, `resolution`, `tolerance` and `coverage` to an answer. Two maps also give
// `largest_tolerance` and `intermittent`, and a world model `deviations` and `nodes`. It brings the coverage up to date
// first. It is defined in answers.c.
hm_status hm_comparison_answer(hm_comparison *comparison, hm_context *context, cJSON *answer, hm_error *error);

// Adds the fields of one cluster or deviation to an object. Returns false where memory runs out or the object is null.
// It is defined in answers.c.
bool hm_difference_add_json(const hm_difference *difference, cJSON *json);

#endif
