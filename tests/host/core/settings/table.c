// The table of settings is whole, and agrees with the few places that cannot read it.
#include "host/analysis/plan/options.h"
#include "host/core/integrate/filter.h"
#include "host/core/settings/fields.h"
#include "host/core/settings/values.h"
#include "host/pipeline/sim/scanner.h"
#include "ipc/client.h"
#include "tests/support/support.h"

Test(setting_table, finds_every_setting_by_its_key_and_by_its_flag) {
    for (hm_setting_id id = 0; id < HM_SETTINGS; id++) {
        const hm_setting *setting = &hm_setting_table[id];
        REQUIRE(setting->key && setting->value_name && setting->help && setting->commands, "setting %d", (int)id);

        hm_setting_id found = HM_SETTINGS;
        REQUIRE(hm_setting_find(setting->key, HM_FOR_ALL, &found) && found == id, "%s", setting->key);
        REQUIRE(hm_setting_find(hm_flag_name(id).text, HM_FOR_ALL, &found) && found == id, "%s", setting->key);
    }
}

Test(setting_table, every_default_is_a_valid_value) {
    hm_settings settings = {0};
    OK(hm_settings_complete(&settings, &test_error));
    for (hm_setting_id id = 0; id < HM_SETTINGS; id++) {
        REQUIRE(!hm_is_given(&settings, id));
        if (hm_setting_is_numeric(id)) {
            double numbers[HM_MAX_SETTING_NUMBERS];
            hm_setting_defaults(id, numbers);
            for (size_t i = 0; i < hm_setting_number_count(id); i++) {
                REQUIRE(numbers[i] == hm_numbers_of(&settings, id)[i], "%s", hm_setting_table[id].key);
            }
        }
    }
    hm_settings_free(&settings);
}

// Public headers give their defaults inline, so that a program needs no library to get them.
Test(setting_table, has_the_defaults_of_the_public_options) {
    const hm_compare_options compare = hm_default_compare_options();
    NEAR(compare.min_voxels, hm_setting_default(HM_SET_MIN_VOXELS), 0);
    NEAR(compare.min_volume, hm_setting_default(HM_SET_MIN_VOLUME), 0);
    NEAR(compare.tolerance, hm_setting_default(HM_SET_TOLERANCE), 0);
    NEAR(compare.exceeding_ratio, hm_setting_default(HM_SET_EXCEEDING_RATIO), 0);
    NEAR(compare.missing_ratio, hm_setting_default(HM_SET_MISSING_RATIO), 0);

    NEAR(hm_default_next_options().robot_radius, hm_setting_default(HM_SET_ROBOT_RADIUS), 0);
    NEAR(hm_default_client_options().timeout, hm_setting_default(HM_SET_TIMEOUT), 0);
    cr_assert_str_eq(hm_default_client_options().endpoint, hm_setting_table[HM_SET_BIND].default_text);
}

Test(setting_table, offers_only_scanners_that_exist) {
    const hm_choices choices = hm_setting_choices(HM_SET_SCANNER);
    for (size_t i = 0; i < choices.count; i++) {
        hm_scanner scanner = {0};
        OK(hm_scanner_named(choices.names[i].text, &scanner, &test_error));
        hm_scanner_free(&scanner);
    }
}

static void require_keys(const hm_setting_group *group, const char *const *names, size_t count) {
    const char *keys[HM_SETTINGS];
    REQUIRE(hm_setting_keys(group, keys) == count);
    for (size_t i = 0; i < count; i++) {
        cr_assert_str_eq(keys[i], names[i]);
    }
}

// The keys are part of the protocol and of stored files.
Test(setting_table, has_the_released_keys_in_each_group) {
    static const char *const planning[] = {"strategy",      "robot_radius", "robot_heights", "speed",
                                           "scan_seconds",  "least_gain",   "neighbourhood", "band",
                                           "max_incidence", "min_density",  "ray_spacing",   "keep_out",
                                           "search",        "ignore",       "sensor"};
    static const char *const rules[] = {"min_voxels",      "min_volume",      "tolerance",
                                        "exceeding_ratio", "missing_ratio",   "search",
                                        "ignore",          "confirm_seconds", "fleet_radius"};
    static const char *const filter[] = {
        "floor", "hall_box", "body", "mask_sector", "sector_angle", "sector_range", "sector_direction", "mixed_pixels"};

    require_keys(&hm_planning_settings, planning, HM_COUNT_OF(planning));
    require_keys(&hm_rule_settings, rules, HM_COUNT_OF(rules));
    require_keys(&hm_comparison_settings, rules, HM_COUNT_OF(rules) - 2);
    require_keys(&hm_filter_settings, filter, HM_COUNT_OF(filter));
}
