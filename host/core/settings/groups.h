// The settings that travel together, as the members of one JSON object in a request or a snapshot.
#ifndef HM_HOST_CORE_SETTINGS_GROUPS_H
#define HM_HOST_CORE_SETTINGS_GROUPS_H

#include "host/core/settings/table.h"

// Members are written in the order of the ids.
typedef struct hm_setting_group {
    const hm_setting_id *ids;
    size_t count;
} hm_setting_group;

// The thresholds and regions of one comparison.
extern const hm_setting_group hm_comparison_settings;
// The rules of a server: the settings of a comparison, and then those for following findings over time.
extern const hm_setting_group hm_rule_settings;
// What both phases of scan planning take, the sensor included.
extern const hm_setting_group hm_planning_settings;
// What is filtered out of a scan before it is added to a map.
extern const hm_setting_group hm_filter_settings;

// Writes the key of each of the group's settings to `keys`, which must have room for them, and returns their number.
// The keys are static text.
size_t hm_setting_keys(const hm_setting_group *group, const char **keys);

#endif
