// Judges the nodes of a world model against a map, again and again, each time only where the map has changed.
#ifndef HM_HOST_ANALYSIS_WORLD_JUDGE_H
#define HM_HOST_ANALYSIS_WORLD_JUDGE_H

#include "host/analysis/world/verdict.h"

// Set `world` and `map`, which are borrowed, and leave the rest zero. Clear it whenever the world or the rules change.
typedef struct hm_judge {
    const hm_world *world;
    const hm_map *map;
    HM_ARRAY(hm_verdict) verdicts; // one for each node
    HM_ARRAY(hm_pose) poses;       // of each node in the hall, as measured
    uint64_t revision;             // of the map when it was last judged, or 0 if all nodes are due
    double margin;                 // of the context in which the verdicts were reached
    size_t judged_nodes;           // by the last update
} hm_judge;

// Frees the verdicts, so that the next update judges every node. It keeps the world and the map.
void hm_judge_clear(hm_judge *judge);

// About how many voxels it takes to judge all of a world's nodes once.
double hm_judge_voxels(const hm_world *world, double resolution);

// Refuses, with HM_ERROR_LIMIT, a world with a node that is too large to be judged at this resolution.
hm_status hm_judge_check(const hm_world *world, double resolution, hm_error *error);

// Judges the nodes near which the map has changed, and replaces `found` by all that is not as the world model says, the
// largest first. After a failure `found` may be stale or incomplete, and the update can be repeated.
hm_status hm_judge_update(hm_judge *judge, const hm_rules *rules, hm_differences *found, hm_error *error);

// Adds `nodes` and `coverage` from the last update to an object, as docs/world-model.md describes them. False where
// memory runs out.
bool hm_judge_add_json(const hm_judge *judge, cJSON *answer);

#endif
