// Checks and stores the values of settings.
#include "host/cli/settings.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/geometry.h"
#include "base/names.h"
#include "base/number.h"

void hm_settings_free(hm_settings *settings) {
    for (int id = 0; id < HM_SETTINGS; id++) {
        free(settings->values[id].text);
        hm_array_free(&settings->values[id].boxes);
    }
    hm_array_free(&settings->operands);
}

static size_t count_numbers(const hm_setting *setting) {
    size_t count = 1;
    for (const char *at = setting->value_name; *at; at++) {
        count += *at == ',';
    }
    return count;
}

static hm_status read_numbers(const hm_setting *setting, const char *text, double numbers[6], hm_error *error) {
    const size_t count = count_numbers(setting);
    // A single number may have a decimal comma, and so may several that semicolons divide.
    bool valid = hm_parse_list(text, count == 1 || strchr(text, ';') ? ";" : ",x", numbers, count);
    if (!valid && setting->type == HM_BOXES && hm_parse_list(text, strchr(text, ';') ? ";" : ",", numbers, 4)) {
        memcpy(numbers,
               (const double[6]){numbers[0], numbers[1], -HM_ALL_HEIGHTS, numbers[2], numbers[3], HM_ALL_HEIGHTS},
               sizeof(double[6]));
        valid = true;
    }
    for (size_t i = 0; i < count && valid; i++) {
        valid = numbers[i] >= setting->least && numbers[i] <= setting->most;
        // As a whole number, "1,000" or "1.000" must not pass for 1.
        valid = valid && (setting->type != HM_WHOLES ||
                          (numbers[i] == floor(numbers[i]) && !strpbrk(text, count == 1 ? ".," : ".")));
    }
    if (!valid) {
        return hm_fail_input(error, "\"%.60s\" is not %s%s %snumber%s from %s to %s; it gives %s", text,
                             count == 1 ? "a" : setting->value_name, count == 1 ? "" : ":",
                             setting->type == HM_WHOLES ? "whole " : "", count == 1 ? "" : "s",
                             hm_format_number(setting->least).text, hm_format_number(setting->most).text,
                             setting->help);
    }
    return HM_OK;
}

static hm_status read_choice(const char *choices, const char *text, double *index, hm_error *error) {
    *index = 0;
    for (const char *at = choices; *at; ++*index) {
        const size_t length = strcspn(at, "|");
        if (strlen(text) == length && strncasecmp(at, text, length) == 0) {
            return HM_OK;
        }
        at += length + (at[length] != '\0');
    }
    return hm_fail_input(error, "\"%.60s\" is not one of %s", text, choices);
}

hm_status hm_settings_set(hm_settings *settings, hm_setting_id id, const char *text, hm_error *error) {
    const hm_setting *setting = &hm_setting_table[id];
    hm_value value = {.is_given = true};
    if (setting->type == HM_NUMBERS || setting->type == HM_WHOLES || setting->type == HM_BOXES) {
        HM_TRY(read_numbers(setting, text, value.numbers, error));
    } else if (setting->type == HM_CHOICE || setting->type == HM_SWITCH) {
        HM_TRY(
            read_choice(setting->type == HM_SWITCH ? "false|true" : setting->value_name, text, value.numbers, error));
    } else if (!*text) {
        return hm_fail_input(error, "it is empty; it gives %s", setting->help);
    }
    hm_value *stored = &settings->values[id];
    hm_box box = hm_box_empty();
    hm_box_add(&box, value.numbers);
    hm_box_add(&box, value.numbers + 3);
    if (setting->type == HM_BOXES && !hm_array_push(&stored->boxes, box)) {
        return hm_fail_memory(error);
    }
    value.boxes = stored->boxes;
    value.text = strdup(text);
    if (!value.text) {
        return hm_fail_memory(error);
    }
    free(stored->text);
    *stored = value;
    return HM_OK;
}

hm_status hm_settings_complete(hm_settings *settings, hm_error *error) {
    for (int id = 0; id < HM_SETTINGS; id++) {
        if (!settings->values[id].text && hm_setting_table[id].fallback) {
            HM_TRY(hm_settings_set(settings, (hm_setting_id)id, hm_setting_table[id].fallback, error));
            settings->values[id].is_given = false;
        }
    }
    return HM_OK;
}

int hm_settings_find(const char *name, unsigned commands, const char **nearest) {
    char hyphenated[64];
    snprintf(hyphenated, sizeof hyphenated, "%s", name);
    for (char *at = strchr(hyphenated, '_'); at; at = strchr(at, '_')) {
        *at = '-';
    }
    const char *names[HM_SETTINGS];
    size_t count = 0;
    for (int id = 0; id < HM_SETTINGS; id++) {
        if (hm_setting_table[id].commands & commands) {
            names[count++] = hm_setting_table[id].name;
            if (strcmp(hyphenated, hm_setting_table[id].name) == 0) {
                return id;
            }
        }
    }
    *nearest = hm_nearest_name(hyphenated, names, count);
    return -1;
}

static bool add_value(const hm_setting *setting, const hm_value *value, const char *key, cJSON *object) {
    if (setting->type == HM_BOXES) {
        cJSON *list = hm_json_add_array(object, key);
        bool added = list != NULL;
        for (size_t i = 0; i < value->boxes.count; i++) {
            added = added && hm_json_add_box(list, NULL, &value->boxes.items[i]);
        }
        return added;
    }
    if (setting->type == HM_NUMBERS || setting->type == HM_WHOLES) {
        const int count = (int)count_numbers(setting);
        return count == 1 ? hm_json_add_number(object, key, value->numbers[0])
                          : hm_json_add_numbers(object, key, value->numbers, count);
    }
    if (setting->type == HM_CHOICE) {
        char choice[32];
        const char *at = strcasestr(setting->value_name, value->text);
        snprintf(choice, sizeof choice, "%.*s", (int)strlen(value->text), at ? at : "");
        return hm_json_add_text(object, key, choice);
    }
    return setting->type == HM_SWITCH ? hm_json_add_flag(object, key, value->numbers[0] == 1)
                                      : hm_json_add_text(object, key, value->text);
}

bool hm_settings_add_json(const hm_settings *settings, const char *const *keys, size_t count, cJSON *object) {
    bool added = object != NULL;
    for (size_t i = 0; i < count && added; i++) {
        const char *nearest = NULL;
        const int id = hm_settings_find(keys[i], HM_FOR_ALL, &nearest);
        added = id >= 0 && (!settings->values[id].is_given ||
                            add_value(&hm_setting_table[id], &settings->values[id], keys[i], object));
    }
    return added;
}
