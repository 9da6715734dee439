// The thresholds and regions of a comparison, as one value.
#ifndef HM_HOST_ANALYSIS_CHANGE_RULES_H
#define HM_HOST_ANALYSIS_CHANGE_RULES_H

#include "base/json.h"
#include "hallmap/change.h"

typedef struct hm_regions {
    size_t count;
    hm_box boxes[HM_MAX_REGIONS];
} hm_regions;

// Leaves them as they are where the object has no such member.
hm_status hm_regions_read(const cJSON *json, const char *name, hm_regions *regions, hm_error *error);

typedef struct hm_rules {
    double min_voxels, min_volume, tolerance;
    double ratios[2]; // for each hm_cluster_kind
    hm_regions search, ignore;
    double confirm_seconds, fleet_radius; // for the server
} hm_rules;

hm_rules hm_default_rules(void);
hm_status hm_rules_from_options(const hm_compare_options *options, hm_rules *rules, hm_error *error);

// The members that the next two know, as the flags are named. The server's come last.
enum { HM_COMPARE_RULES = 7, HM_RULES = 9 };
extern const char *const hm_rule_names[HM_RULES];
// Changes the rules that the object, which may be null, names, and passes over its other members. After a failure the
// rules are undefined.
hm_status hm_rules_read(const cJSON *json, hm_rules *rules, hm_error *error);
// Null where memory runs out.
cJSON *hm_rules_to_json(const hm_rules *rules);

// Refuses rules that two maps of this resolution cannot be compared by.
hm_status hm_rules_check(const hm_rules *rules, double resolution, hm_error *error);

bool hm_same_regions(const hm_rules *a, const hm_rules *b);
// Whether the point is searched and not ignored.
bool hm_in_scope(const hm_rules *rules, const double point[3]);
// The same for the middles of the 8 x 8 voxels from this one on.
uint64_t hm_layer_in_scope(const hm_rules *rules, double resolution, const int64_t corner[3]);
uint64_t hm_layer_in_box(const hm_box *box, double resolution, const int64_t corner[3]);

// In metres: the rules' own, or else what sensors of these standard deviations explain.
double hm_tolerance_for(const hm_rules *rules, double model_deviation, double map_deviation);

#endif
