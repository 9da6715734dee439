// Parses, checks and stores the values of settings.
#include "host/core/settings/values.h"

#include <assert.h>
#include <math.h>
#include <string.h>

#include "base/geometry.h"
#include "base/number.h"

void hm_settings_free(hm_settings *settings) {
    for (hm_setting_id id = 0; id < HM_SETTINGS; id++) {
        free(settings->values[id].text);
        hm_array_free(&settings->values[id].boxes);
    }
}

// Reads x and y of two corners, as a box that spans all heights.
static bool parse_flat_box(const char *text, double numbers[HM_MAX_SETTING_NUMBERS]) {
    double flat[4];
    if (!hm_parse_list(text, strchr(text, ';') ? ";" : ",", flat, HM_COUNT_OF(flat))) {
        return false;
    }

    const double corners[] = {flat[0], flat[1], -HM_ALL_HEIGHTS, flat[2], flat[3], HM_ALL_HEIGHTS};
    memcpy(numbers, corners, sizeof corners);
    return true;
}

static bool parse_numbers(hm_setting_id id, const char *text, double numbers[HM_MAX_SETTING_NUMBERS]) {
    const size_t count = hm_setting_number_count(id);
    assert(count <= HM_MAX_SETTING_NUMBERS);

    // A single number may have a decimal comma, and so may several that semicolons divide.
    const char *separators = count == 1 || strchr(text, ';') ? ";" : ",x";
    if (hm_parse_list(text, separators, numbers, count)) {
        return true;
    }
    return hm_setting_table[id].type == HM_BOXES && parse_flat_box(text, numbers);
}

static bool are_allowed(hm_setting_id id, const char *text, const double *numbers) {
    const hm_setting *setting = &hm_setting_table[id];
    const size_t count = hm_setting_number_count(id);
    const bool wants_wholes = setting->type == HM_WHOLES;

    // As a whole number, "1,000" or "1.000" must not pass for 1.
    if (wants_wholes && strpbrk(text, count == 1 ? ".," : ".")) {
        return false;
    }

    for (size_t i = 0; i < count; i++) {
        const bool is_in_range = numbers[i] >= setting->least && numbers[i] <= setting->most;
        if (!is_in_range || (wants_wholes && numbers[i] != floor(numbers[i]))) {
            return false;
        }
    }
    return true;
}

static hm_status read_numbers(hm_setting_id id, const char *text, double numbers[HM_MAX_SETTING_NUMBERS],
                              hm_error *error) {
    if (parse_numbers(id, text, numbers) && are_allowed(id, text, numbers)) {
        return HM_OK;
    }

    const hm_setting *setting = &hm_setting_table[id];
    const char *whole = setting->type == HM_WHOLES ? "whole " : "";
    const hm_number_text least = hm_format_number(setting->least);
    const hm_number_text most = hm_format_number(setting->most);
    if (hm_setting_number_count(id) == 1) {
        return hm_fail_input(error, "\"%.60s\" is not a %snumber from %s to %s; it gives %s", text, whole, least.text,
                             most.text, setting->help);
    }
    return hm_fail_input(error, "\"%.60s\" is not %s: %snumbers from %s to %s; it gives %s", text, setting->value_name,
                         whole, least.text, most.text, setting->help);
}

static hm_status read_choice(hm_setting_id id, const char *text, double *index, hm_error *error) {
    const hm_choices choices = hm_setting_choices(id);
    for (size_t i = 0; i < choices.count; i++) {
        if (strcasecmp(text, choices.names[i].text) == 0) {
            *index = (double)i;
            return HM_OK;
        }
    }

    const hm_setting *setting = &hm_setting_table[id];
    return hm_fail_input(error, "\"%.60s\" is not one of %s", text,
                         setting->type == HM_SWITCH ? "false|true" : setting->value_name);
}

static hm_status read_value(hm_setting_id id, const char *text, double numbers[HM_MAX_SETTING_NUMBERS],
                            hm_error *error) {
    const hm_setting *setting = &hm_setting_table[id];
    if (hm_setting_is_numeric(id)) {
        return read_numbers(id, text, numbers, error);
    }
    if (setting->type == HM_CHOICE || setting->type == HM_SWITCH) {
        return read_choice(id, text, numbers, error);
    }
    if (!*text) {
        return hm_fail_input(error, "it is empty; it gives %s", setting->help);
    }
    return HM_OK;
}

hm_status hm_settings_set(hm_settings *settings, hm_setting_id id, const char *text, hm_error *error) {
    double numbers[HM_MAX_SETTING_NUMBERS] = {0};
    HM_TRY(read_value(id, text, numbers, error));

    hm_value *value = &settings->values[id];
    if (hm_setting_table[id].type == HM_BOXES) {
        hm_box box = hm_box_empty();
        hm_box_add(&box, numbers);
        hm_box_add(&box, numbers + 3);
        HM_TRY_ALLOC(hm_array_push(&value->boxes, box), error);
    }

    char *copy = strdup(text);
    if (!copy) {
        return hm_fail_memory(error);
    }
    free(value->text);
    value->text = copy;
    memcpy(value->numbers, numbers, sizeof numbers);
    value->is_given = true;
    return HM_OK;
}

hm_status hm_settings_complete(hm_settings *settings, hm_error *error) {
    for (hm_setting_id id = 0; id < HM_SETTINGS; id++) {
        const char *default_text = hm_setting_table[id].default_text;
        if (!settings->values[id].text && default_text) {
            HM_TRY(hm_settings_set(settings, id, default_text, error));
            settings->values[id].is_given = false;
        }
    }
    return HM_OK;
}

bool hm_is_chosen(const hm_settings *settings, hm_setting_id id, const char *choice) {
    assert(hm_setting_table[id].type == HM_CHOICE && strstr(hm_setting_table[id].value_name, choice));
    const char *text = hm_text_of(settings, id);
    return text && strcasecmp(text, choice) == 0;
}

static bool add_boxes(cJSON *object, const char *key, const hm_value *value) {
    cJSON *list = hm_json_add_array(object, key);
    bool added = list != NULL;
    for (size_t i = 0; i < value->boxes.count && added; i++) {
        added = hm_json_add_box(list, NULL, &value->boxes.items[i]);
    }
    return added;
}

static bool add_value(const hm_settings *settings, hm_setting_id id, cJSON *object) {
    const char *key = hm_setting_table[id].key;
    switch (hm_setting_table[id].type) {
    case HM_SWITCH:
        return hm_json_add_flag(object, key, hm_is_on(settings, id));
    case HM_NUMBERS:
    case HM_WHOLES:
        if (hm_setting_number_count(id) == 1) {
            return hm_json_add_number(object, key, hm_number_of(settings, id));
        }
        return hm_json_add_numbers(object, key, hm_numbers_of(settings, id), (int)hm_setting_number_count(id));
    case HM_BOXES:
        return add_boxes(object, key, &settings->values[id]);
    case HM_CHOICE:
        // The table's spelling, since a user may type a choice in any case.
        return hm_json_add_text(object, key, hm_setting_choices(id).names[hm_choice_of(settings, id)].text);
    case HM_TEXT:
    case HM_PATH:
        return hm_json_add_text(object, key, hm_text_of(settings, id));
    case HM_SENSOR:
        break;
    }
    return true;
}

bool hm_settings_add_json(const hm_settings *settings, const hm_setting_group *group, cJSON *object) {
    bool added = object != NULL;
    for (size_t i = 0; i < group->count && added; i++) {
        if (hm_is_given(settings, group->ids[i])) {
            added = add_value(settings, group->ids[i], object);
        }
    }
    return added;
}
