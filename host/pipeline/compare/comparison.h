// A map against a model of any kind, for the command line and the server.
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
    hm_detector detector;
    bool follows_version1; // while a server replays what version 1 stored; such a comparison has no answer
    hm_version1_detector version1;
    hm_judge judge;
    hm_rules judged_rules;
    hm_differences found;
    size_t linked; // the length of its list when the moves were linked, and 0 before that
} hm_comparison;

void hm_comparison_clear(hm_comparison *comparison);

// Brings `found` up to date; see hm_detector_update for the share. At the full share, two maps also get their moves
// here, since those may add clusters.
hm_status hm_comparison_update(hm_comparison *comparison, hm_context *context, const hm_rules *rules, double share,
                               hm_error *error);
// The `model` and the `map` as the last update compared them, which are null for a world model.
hm_overlay hm_comparison_overlay(const hm_comparison *comparison);
// Whether what is found says which of it has moved.
static inline bool hm_comparison_has_moves(const hm_comparison *comparison) {
    return comparison->linked == comparison->found.list.count;
}

// Names what is found. It first links the moves, unless the list has them and has lost nothing since. No index changes.
hm_status hm_comparison_explain(hm_comparison *comparison, hm_error *error);

// answers.c: adds `clusters`, `moves`, `coverage`, `resolution` and `tolerance`, and for a world model `nodes`.
hm_status hm_comparison_answer(hm_comparison *comparison, hm_context *context, cJSON *answer, hm_error *error);
// The fields of one cluster.
bool hm_difference_add_json(const hm_difference *difference, cJSON *json);

#endif
