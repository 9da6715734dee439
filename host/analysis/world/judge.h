// Judges the nodes of a world model against a map, again and again, each time only where the map has changed.
#ifndef HM_HOST_ANALYSIS_WORLD_JUDGE_H
#define HM_HOST_ANALYSIS_WORLD_JUDGE_H

#include "host/analysis/world/placement.h"

typedef enum hm_volume_status {
    HM_NOT_CHECKED,
    HM_CONSISTENT,
    HM_VOLUME_EXCEEDING,
    HM_VOLUME_MISSING,
    HM_VOLUME_UNOBSERVED
} hm_volume_status;

enum { HM_ABOUT_VOLUME, HM_ABOUT_PLACE, HM_ABOUT_CONTENTS, HM_ASPECTS };

typedef struct hm_verdict {
    bool is_judged; // it is flagged, placed or open, and in scope
    hm_volume_status status;
    double observed; // the share of its inside that the map knows
    hm_placement placement;
    double offset[3], turn; // of its measured place from the modelled one, within its parent as that was measured
    hm_filling contents;
    bool has_moved; // in the last update, so that what it carries is judged again
    hm_node_evidence exhibits[HM_ASPECTS];
} hm_verdict;

// Set the first two and leave the rest zero. Clear it whenever the world or the rules change.
typedef struct hm_judge {
    const hm_world *world;
    const hm_map *map;
    HM_ARRAY(hm_verdict) verdicts;
    HM_ARRAY(hm_pose) poses; // as measured
    uint64_t revision;       // of the map when it was last judged
    double margin;
    size_t judged_nodes; // by the last update
} hm_judge;

void hm_judge_clear(hm_judge *judge);

// Refuses a world with a node that is too large to be judged at this resolution.
hm_status hm_judge_check(const hm_world *world, double resolution, hm_error *error);

// Replaces `found` by all that is not as the world model says.
hm_status hm_judge_update(hm_judge *judge, const hm_rules *rules, hm_differences *found, hm_error *error);

// answers.c: adds `nodes` and `coverage`.
bool hm_judge_add_json(const hm_judge *judge, cJSON *answer);

#endif
