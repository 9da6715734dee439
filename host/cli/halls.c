// A hall's own settings override the server's.
#include "host/cli/halls.h"

#include "formats/text/json_file.h"
#include "host/cli/messages.h"

hm_warnings hm_log_for(const hm_settings *settings, const char *hall, bool is_warning) {
    return hm_server_log(hall, is_warning, hm_number_of(settings, HM_SET_LOG) == 1);
}

static hm_status fill_in(const hm_settings *settings, const char *name, hm_hall_setup *setup,
                         hm_service_options *options, hm_error *error) {
    const char *sensor = hm_text_of(settings, HM_SET_SENSOR);
    HM_TRY(sensor ? hm_sensor_find(sensor, &setup->sensor, error) : HM_OK);
    HM_TRY(hm_check_station_count(settings, error));
    setup->rules = cJSON_CreateObject();
    *options = (hm_service_options){
        .name = name,
        .data_folder = setup->folder.text,
        .model_path = hm_text_of(settings, HM_SET_MODEL),
        .resolution = settings->values[HM_SET_RESOLUTION].is_given ? hm_number_of(settings, HM_SET_RESOLUTION) : 0,
        .sensor = sensor ? &setup->sensor : NULL,
        .journal_bytes = (uint64_t)(hm_number_of(settings, HM_SET_JOURNAL_MB) * 1e6),
        .syncs = hm_number_of(settings, HM_SET_SYNC) == 1,
        .keeps_journal = hm_number_of(settings, HM_SET_KEEP_JOURNAL) == 1,
        .snapshot_seconds = 60 * hm_number_of(settings, HM_SET_SNAPSHOT_MINUTES),
        .kept_snapshots = (size_t)hm_number_of(settings, HM_SET_KEEP_SNAPSHOTS),
        .context = hm_context_options_from(settings),
        .refines_poses = hm_number_of(settings, HM_SET_REFINE_POSES) == 1,
        .rules = setup->rules,
        .count = hm_station_count_from(settings),
        .warnings = hm_log_for(settings, name, true),
        .notes = hm_log_for(settings, name, false)};
    memcpy(options->mount, settings->values[HM_SET_MOUNT].numbers, sizeof options->mount);
    HM_TRY(hm_planning_from(&(hm_call){.settings = settings, .sensor = options->sensor}, &options->planning, error));
    // The regions are for comparing here.
    options->planning.scope = hm_default_rules();
    hm_rules checked;
    HM_TRY(hm_rules_from(settings, &checked, error));
    HM_TRY(hm_scan_filter_from(settings, &options->filter, error));
    return hm_settings_add_json(settings, hm_rule_names, HM_RULES, setup->rules) ? HM_OK : hm_fail_memory(error);
}

static hm_status add_hall(const hm_settings *shared, const cJSON *json, hm_halls *halls, hm_error *error) {
    const char *path = hm_text_of(shared, HM_SET_HALLS);
    if (halls->count == HM_MAX_HALLS || !cJSON_IsObject(json)) {
        return hm_fail_input(error, "%s: it must have up to %d halls, each an object of settings under its name", path,
                             HM_MAX_HALLS);
    }
    hm_hall_setup *setup = &halls->setups[halls->count++];
    HM_TRY_AT(hm_check_plain_name(json->string, error), error, "%s", path);
    HM_TRY(hm_settings_read_object(&setup->settings, json, path, error));
    const char *own_folder = hm_text_of(&setup->settings, HM_SET_DATA);
    HM_TRY(own_folder ? hm_path_format(&setup->folder, error, "%s", own_folder)
                      : hm_path_format(&setup->folder, error, "%s/%s", hm_text_of(shared, HM_SET_DATA), json->string));
    hm_settings merged = *shared;
    for (int id = 0; id < HM_SETTINGS; id++) {
        merged.values[id] = setup->settings.values[id].is_given ? setup->settings.values[id] : shared->values[id];
    }
    return fill_in(&merged, json->string, setup, &halls->options[halls->count - 1], error);
}

hm_status hm_halls_from(const hm_settings *settings, hm_halls *halls, hm_error *error) {
    const char *path = hm_text_of(settings, HM_SET_HALLS);
    if (!path) {
        halls->count = 1;
        HM_TRY(hm_path_format(&halls->setups->folder, error, "%s", hm_text_of(settings, HM_SET_DATA)));
        return fill_in(settings, "", halls->setups, halls->options, error);
    }
    HM_TRY(hm_json_read(path, &halls->json, error));
    for (const cJSON *hall = halls->json->child; hall; hall = hall->next) {
        HM_TRY(add_hall(settings, hall, halls, error));
    }
    return halls->count > 0 ? HM_OK : hm_fail_input(error, "%s: it names no hall", path);
}

void hm_halls_free(hm_halls *halls) {
    for (size_t i = 0; i < halls->count; i++) {
        hm_settings_free(&halls->setups[i].settings);
        cJSON_Delete(halls->setups[i].rules);
    }
    cJSON_Delete(halls->json);
}
