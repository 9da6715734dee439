// The thresholds and regions of a comparison, as one value.
#ifndef HM_HOST_ANALYSIS_CHANGE_RULES_H
#define HM_HOST_ANALYSIS_CHANGE_RULES_H

#include "base/json.h"
#include "hallmap/change.h"
#include "host/core/settings/groups.h"

// Boxes in hall coordinates.
typedef struct hm_regions {
    size_t count;
    hm_box boxes[HM_MAX_REGIONS];
} hm_regions;

// Replaces the regions with the array of boxes that an object has under this name. They stay as they are where the
// object is null or has no such member, and are undefined after a failure.
hm_status hm_regions_read(const cJSON *json, const char *name, hm_regions *regions, hm_error *error);

// The values of hm_rule_settings. hm_compare_options explains those that it shares.
typedef struct hm_rules {
    double min_voxels, min_volume, tolerance;
    double ratios[2]; // the exceeding ratio and the missing ratio, indexed by hm_cluster_kind
    hm_regions search, ignore;
    double confirm_seconds; // how long a server sees a finding stay before it confirms it
    double fleet_radius;    // within this of a robot's sensor, a server takes a cluster for the robot
} hm_rules;

// Returns the settings' defaults, without any regions.
hm_rules hm_default_rules(void);
// Checks the library's options, and turns them into rules. Null options, and fields that an older struct lacks, mean
// the defaults. After a failure the rules are undefined.
hm_status hm_rules_from_options(const hm_compare_options *options, hm_rules *rules, hm_error *error);

// Changes the rules that the object, which may be null, names by the keys of hm_rule_settings, and passes over its
// other members. After a failure the rules are undefined.
hm_status hm_rules_read(const cJSON *json, hm_rules *rules, hm_error *error);
// Returns an object with every rule, which the caller deletes, or null where memory runs out.
cJSON *hm_rules_to_json(const hm_rules *rules);

// Refuses rules that two maps of this resolution cannot be compared by.
hm_status hm_rules_check(const hm_rules *rules, double resolution, hm_error *error);

// Whether two sets of rules search and ignore the same boxes, in the same order.
bool hm_same_regions(const hm_rules *a, const hm_rules *b);
// Whether the point is searched and not ignored.
bool hm_in_scope(const hm_rules *rules, const double point[3]);
// Returns a bit for each of the 8 x 8 voxels of a layer whose middle is searched and not ignored. `corner` is the index
// of the layer's first voxel.
uint64_t hm_layer_in_scope(const hm_rules *rules, double resolution, const int64_t corner[3]);
// Returns a bit for each of the 8 x 8 voxels of a layer whose middle is in the box. `corner` is the index of the
// layer's first voxel.
uint64_t hm_layer_in_box(const hm_box *box, double resolution, const int64_t corner[3]);

// Returns the tolerance in metres: that of the rules if they have one, or else what sensors with these standard
// deviations explain.
double hm_tolerance_for(const hm_rules *rules, double model_deviation, double map_deviation);

#endif
