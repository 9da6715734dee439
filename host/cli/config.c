// Reads a config file by spelling each value as its flag would have it.
#include "host/cli/config.h"

#include <stdio.h>
#include <string.h>

#include "base/number.h"
#include "formats/io/output.h"
#include "formats/text/json_file.h"

// The numbers of any setting take fewer characters than this.
enum { LONGEST_NUMBER_LIST = 200 };

static hm_status spell_numbers(const cJSON *array, hm_path *spelt, hm_error *error) {
    size_t length = 0;
    spelt->text[0] = '\0';
    for (const cJSON *item = array->child; item; item = item->next) {
        if (!cJSON_IsNumber(item) || length > LONGEST_NUMBER_LIST) {
            return hm_fail_input(error, "the array must hold a few numbers");
        }
        length += (size_t)snprintf(spelt->text + length, sizeof spelt->text - length, "%s%s", length ? "," : "",
                                   hm_format_number(item->valuedouble).text);
    }
    return HM_OK;
}

static hm_status spell_text(const char *text, hm_setting_type type, const char *config_path, hm_path *spelt,
                            hm_error *error) {
    // No preset of a sensor has a dot or a slash in its name.
    const bool is_path = type == HM_PATH || (type == HM_SENSOR && strpbrk(text, "./"));
    return hm_path_beside(is_path && *text ? config_path : "", text, spelt, error);
}

static hm_status spell(const cJSON *json, hm_setting_id id, const char *config_path, hm_path *spelt, hm_error *error) {
    const hm_setting *setting = &hm_setting_table[id];
    if (cJSON_IsString(json)) {
        return spell_text(json->valuestring, setting->type, config_path, spelt, error);
    }
    if (cJSON_IsBool(json) && setting->type == HM_SWITCH) {
        return hm_path_format(spelt, error, "%s", cJSON_IsTrue(json) ? "true" : "false");
    }
    if (cJSON_IsNumber(json) && hm_setting_is_numeric(id)) {
        return hm_path_format(spelt, error, "%s", hm_format_number(json->valuedouble).text);
    }
    if (cJSON_IsArray(json) && hm_setting_is_numeric(id) && hm_setting_number_count(id) > 1) {
        return spell_numbers(json, spelt, error);
    }
    return hm_fail_input(error, "its value is of the wrong type; it gives %s", setting->help);
}

static hm_status read_value(const cJSON *json, hm_setting_id id, const char *path, hm_settings *from_file,
                            hm_error *error) {
    hm_path spelt;
    HM_TRY(spell(json, id, path, &spelt, error));
    return hm_settings_set(from_file, id, spelt.text, error);
}

static hm_status read_member(const cJSON *member, const char *path, hm_settings *from_file, hm_error *error) {
    hm_setting_id id = 0;
    if (!hm_setting_find(member->string, HM_FOR_ALL, &id)) {
        return hm_fail_input(error, "there is no such setting; did you mean \"%s\"?", hm_setting_table[id].key);
    }
    if (id == HM_SET_CONFIG || id == HM_SET_HELP) {
        return hm_fail_input(error, "it can only be a flag");
    }
    if (hm_is_given(from_file, id)) {
        return hm_fail_input(error, "it is given twice; keep one");
    }
    if (cJSON_IsNull(member)) {
        return HM_OK;
    }

    const bool is_list_of_boxes =
        hm_setting_table[id].type == HM_BOXES && cJSON_IsArray(member) && !cJSON_IsNumber(member->child);
    if (!is_list_of_boxes) {
        return read_value(member, id, path, from_file, error);
    }
    for (const cJSON *box = member->child; box; box = box->next) {
        HM_TRY(read_value(box, id, path, from_file, error));
    }
    return HM_OK;
}

static hm_status read_members(const cJSON *object, const char *path, hm_settings *from_file, hm_error *error) {
    for (const cJSON *member = object->child; member; member = member->next) {
        HM_TRY_AT(read_member(member, path, from_file, error), error, "%s: \"%.60s\"", path, member->string);
    }
    return HM_OK;
}

// The values change places, so that each is still freed exactly once.
static void take_values_not_given(hm_settings *settings, hm_settings *from_file) {
    for (hm_setting_id id = 0; id < HM_SETTINGS; id++) {
        if (!hm_is_given(settings, id)) {
            const hm_value replaced = settings->values[id];
            settings->values[id] = from_file->values[id];
            from_file->values[id] = replaced;
        }
    }
}

hm_status hm_read_config_object(const cJSON *object, const char *path, hm_settings *settings, hm_error *error) {
    hm_settings from_file = {0};
    const hm_status status = read_members(object, path, &from_file, error);
    if (status == HM_OK) {
        take_values_not_given(settings, &from_file);
    }
    hm_settings_free(&from_file);
    return status;
}

hm_status hm_read_config(const char *path, hm_settings *settings, hm_error *error) {
    cJSON *json = NULL;
    HM_TRY(hm_json_read(path, &json, error));

    const hm_status status = hm_read_config_object(json, path, settings, error);
    cJSON_Delete(json);
    return status;
}
