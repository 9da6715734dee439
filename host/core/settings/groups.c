// The members of each group of settings.
#include "host/core/settings/groups.h"

#include "base/array.h"

#define COMPARISON_IDS                                                                                                 \
    HM_SET_MIN_VOXELS, HM_SET_MIN_VOLUME, HM_SET_TOLERANCE, HM_SET_EXCEEDING_RATIO, HM_SET_MISSING_RATIO,              \
        HM_SET_SEARCH, HM_SET_IGNORE

static const hm_setting_id comparison_ids[] = {COMPARISON_IDS};
static const hm_setting_id rule_ids[] = {COMPARISON_IDS, HM_SET_CONFIRM_SECONDS, HM_SET_FLEET_RADIUS};
static const hm_setting_id planning_ids[] = {
    HM_SET_STRATEGY,    HM_SET_ROBOT_RADIUS,  HM_SET_ROBOT_HEIGHTS, HM_SET_SPEED,         HM_SET_SCAN_SECONDS,
    HM_SET_LEAST_GAIN,  HM_SET_NEIGHBOURHOOD, HM_SET_BAND,          HM_SET_MAX_INCIDENCE, HM_SET_MIN_DENSITY,
    HM_SET_RAY_SPACING, HM_SET_KEEP_OUT,      HM_SET_SEARCH,        HM_SET_IGNORE,        HM_SET_SENSOR};
static const hm_setting_id filter_ids[] = {
    HM_SET_FLOOR,        HM_SET_HALL_BOX,         HM_SET_BODY,        HM_SET_MASK_SECTOR, HM_SET_SECTOR_ANGLE,
    HM_SET_SECTOR_RANGE, HM_SET_SECTOR_DIRECTION, HM_SET_MIXED_PIXELS};

const hm_setting_group hm_comparison_settings = {comparison_ids, HM_COUNT_OF(comparison_ids)};
const hm_setting_group hm_rule_settings = {rule_ids, HM_COUNT_OF(rule_ids)};
const hm_setting_group hm_planning_settings = {planning_ids, HM_COUNT_OF(planning_ids)};
const hm_setting_group hm_filter_settings = {filter_ids, HM_COUNT_OF(filter_ids)};

size_t hm_setting_keys(const hm_setting_group *group, const char **keys) {
    for (size_t i = 0; i < group->count; i++) {
        keys[i] = hm_setting_table[group->ids[i]].key;
    }
    return group->count;
}
