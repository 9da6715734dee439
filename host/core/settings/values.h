// The values of all settings, as a user types them in flags and config files.
#ifndef HM_HOST_CORE_SETTINGS_VALUES_H
#define HM_HOST_CORE_SETTINGS_VALUES_H

#include "base/array.h"
#include "base/json.h"
#include "host/core/settings/groups.h"

enum { HM_MAX_SETTING_NUMBERS = 6 }; // those of a box or a pose

typedef struct hm_value {
    bool is_given;                          // by the user, and not as a default
    double numbers[HM_MAX_SETTING_NUMBERS]; // for a choice the first is its index, and for a switch 1 or 0
    char *text;                             // as it was typed; null where the setting has no value
    HM_ARRAY(hm_box) boxes;                 // all that were given, for a setting of type HM_BOXES
} hm_value;

// It begins as zeros.
typedef struct hm_settings {
    hm_value values[HM_SETTINGS];
} hm_settings;

// Frees the texts and boxes of all values.
void hm_settings_free(hm_settings *settings);

// Parses and checks a value, and stores it as given. It replaces an earlier value, except that boxes add up. Messages
// do not name the setting.
hm_status hm_settings_set(hm_settings *settings, hm_setting_id id, const char *text, hm_error *error);
// Gives every setting that has no value its default, if it has one.
hm_status hm_settings_complete(hm_settings *settings, hm_error *error);

// Adds a member to the object for each of the group's settings that was given, as a request would have it. A sensor is
// left out, since its name may be a path that the reader cannot open. Returns false where memory runs out or the object
// is null.
bool hm_settings_add_json(const hm_settings *settings, const hm_setting_group *group, cJSON *object);

// Whether the user gave the setting a value.
static inline bool hm_is_given(const hm_settings *settings, hm_setting_id id) {
    return settings->values[id].is_given;
}

// Whether a switch is on.
static inline bool hm_is_on(const hm_settings *settings, hm_setting_id id) {
    return settings->values[id].numbers[0] == 1;
}

// Returns the value of a setting of one number, or 0 where it has none.
static inline double hm_number_of(const hm_settings *settings, hm_setting_id id) {
    return settings->values[id].numbers[0];
}

// Returns the value of a setting of one number if the user gave it, and `otherwise` if not.
static inline double hm_given_number_or(const hm_settings *settings, hm_setting_id id, double otherwise) {
    return hm_is_given(settings, id) ? hm_number_of(settings, id) : otherwise;
}

// Returns the numbers of a setting, which belong to the settings. They are zeros where it has no value.
static inline const double *hm_numbers_of(const hm_settings *settings, hm_setting_id id) {
    return settings->values[id].numbers;
}

// Returns the numbers of a setting if the user gave them, and null if not.
static inline const double *hm_given_numbers_of(const hm_settings *settings, hm_setting_id id) {
    return hm_is_given(settings, id) ? hm_numbers_of(settings, id) : NULL;
}

// Returns the index of a choice, for a setting whose choices are in the order of an enum.
static inline int hm_choice_of(const hm_settings *settings, hm_setting_id id) {
    return (int)settings->values[id].numbers[0];
}

// Whether a setting of type HM_CHOICE has a value, and that is the choice with this name.
bool hm_is_chosen(const hm_settings *settings, hm_setting_id id, const char *choice);

// Returns the text of a setting, which belongs to the settings, or null where it has no value.
static inline const char *hm_text_of(const hm_settings *settings, hm_setting_id id) {
    return settings->values[id].text;
}

#endif
