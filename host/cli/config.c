// Reads a config file by spelling each value as its flag would have it.
#include <stdio.h>
#include <string.h>

#include "base/number.h"
#include "formats/io/output.h"
#include "formats/text/json_file.h"
#include "host/cli/settings.h"

static hm_status spell_array(const cJSON *array, hm_path *text, hm_error *error) {
    size_t length = 0;
    text->text[0] = '\0';
    for (const cJSON *item = array->child; item; item = item->next) {
        if (!cJSON_IsNumber(item) || length > 200) {
            return hm_fail_input(error, "the array must hold a few numbers");
        }
        length += (size_t)snprintf(text->text + length, sizeof text->text - length, "%s%s", length ? "," : "",
                                   hm_format_number(item->valuedouble).text);
    }
    return HM_OK;
}

static hm_status spell(const cJSON *json, const hm_setting *setting, const char *config_path, hm_path *text,
                       hm_error *error) {
    if (cJSON_IsString(json)) {
        const bool is_path =
            setting->type == HM_PATH || (setting->type == HM_SENSOR && strpbrk(json->valuestring, "./"));
        return hm_path_beside(is_path && *json->valuestring ? config_path : "", json->valuestring, text, error);
    }
    if (cJSON_IsBool(json) && setting->type == HM_SWITCH) {
        return hm_path_format(text, error, "%s", cJSON_IsTrue(json) ? "true" : "false");
    }
    if (setting->type == HM_NUMBERS || setting->type == HM_WHOLES || setting->type == HM_BOXES) {
        if (cJSON_IsArray(json) && strchr(setting->value_name, ',')) {
            return spell_array(json, text, error);
        }
        if (cJSON_IsNumber(json)) {
            return hm_path_format(text, error, "%s", hm_format_number(json->valuedouble).text);
        }
    }
    return hm_fail_input(error, "its value is of the wrong type; it gives %s", setting->help);
}

static hm_status read_member(hm_settings *from_file, const cJSON *member, const char *path, hm_error *error) {
    const char *nearest = NULL;
    const int id = hm_settings_find(member->string, HM_FOR_ALL, &nearest);
    if (id < 0) {
        char key[64];
        snprintf(key, sizeof key, "%s", nearest);
        for (char *at = strchr(key, '-'); at; at = strchr(at, '-')) {
            *at = '_';
        }
        return hm_fail_input(error, "there is no such setting; did you mean \"%s\"?", key);
    }
    if (id == HM_SET_CONFIG || id == HM_SET_HELP) {
        return hm_fail_input(error, "it can only be a flag");
    }
    if (from_file->values[id].is_given) {
        return hm_fail_input(error, "it is given twice; keep one");
    }
    if (cJSON_IsNull(member)) {
        return HM_OK;
    }
    const bool is_list =
        hm_setting_table[id].type == HM_BOXES && cJSON_IsArray(member) && !cJSON_IsNumber(member->child);
    for (const cJSON *value = is_list ? member->child : member; value; value = is_list ? value->next : NULL) {
        hm_path text;
        HM_TRY(spell(value, &hm_setting_table[id], path, &text, error));
        HM_TRY(hm_settings_set(from_file, (hm_setting_id)id, text.text, error));
    }
    return HM_OK;
}

hm_status hm_settings_read_object(hm_settings *settings, const cJSON *json, const char *path, hm_error *error) {
    hm_settings from_file = {0};
    hm_status status = HM_OK;
    for (const cJSON *member = json->child; member && status == HM_OK; member = member->next) {
        status = read_member(&from_file, member, path, error);
        status = hm_placed(status, error, "%s: \"%.60s\"", path, member->string);
    }
    for (int id = 0; id < HM_SETTINGS && status == HM_OK; id++) {
        if (!settings->values[id].is_given) {
            const hm_value replaced = settings->values[id];
            settings->values[id] = from_file.values[id];
            from_file.values[id] = replaced;
        }
    }
    hm_settings_free(&from_file);
    return status;
}

hm_status hm_settings_read_config(hm_settings *settings, const char *path, hm_error *error) {
    cJSON *json = NULL;
    HM_TRY(hm_json_read(path, &json, error));
    const hm_status status = hm_settings_read_object(settings, json, path, error);
    cJSON_Delete(json);
    return status;
}
