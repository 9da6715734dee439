// Turns settings into the options of each hall. A hall's own settings override the server's.
#include "host/cli/halls.h"

#include "formats/text/json_file.h"
#include "host/cli/config.h"
#include "host/cli/messages.h"

hm_warnings hm_log_for(const hm_settings *settings, const char *hall, bool is_warning) {
    return hm_server_log(hall, is_warning, hm_is_chosen(settings, HM_SET_LOG, "json"));
}

// The server gets only the rules that were given, so that it can keep those that it has stored for the rest.
static hm_status add_rules(const hm_settings *settings, hm_hall_setup *setup, hm_service_options *options,
                           hm_error *error) {
    hm_rules checked;
    HM_TRY(hm_rules_from(settings, &checked, error));

    setup->rules = cJSON_CreateObject();
    options->rules = setup->rules;
    HM_TRY_ALLOC(hm_settings_add_json(settings, &hm_rule_settings, setup->rules), error);
    return HM_OK;
}

static hm_status fill_in_options(const hm_settings *settings, const char *name, hm_hall_setup *setup,
                                 hm_service_options *options, hm_error *error) {
    const char *sensor_name = hm_text_of(settings, HM_SET_SENSOR);
    if (sensor_name) {
        HM_TRY(hm_sensor_find(sensor_name, &setup->sensor, error));
    }
    HM_TRY(hm_check_station_count(settings, error));

    *options = (hm_service_options){.name = name,
                                    .data_folder = setup->folder.text,
                                    .model_path = hm_text_of(settings, HM_SET_MODEL),
                                    .resolution = hm_given_number_or(settings, HM_SET_RESOLUTION, 0),
                                    .sensor = sensor_name ? &setup->sensor : NULL,
                                    .journal_bytes = hm_bytes_of(settings, HM_SET_JOURNAL_MB),
                                    .syncs = hm_is_on(settings, HM_SET_SYNC),
                                    .keeps_journal = hm_is_on(settings, HM_SET_KEEP_JOURNAL),
                                    .undo_bytes = hm_bytes_of(settings, HM_SET_UNDO_MB),
                                    .snapshot_seconds = 60 * hm_number_of(settings, HM_SET_SNAPSHOT_MINUTES),
                                    .kept_snapshots = (size_t)hm_number_of(settings, HM_SET_KEEP_SNAPSHOTS),
                                    .context = hm_context_options_from(settings),
                                    .refines_poses = hm_is_on(settings, HM_SET_REFINE_POSES),
                                    .trusts_scans = hm_is_on(settings, HM_SET_TRUST_SCANS),
                                    .keeps_poses = hm_is_on(settings, HM_SET_KEEP_POSES),
                                    .count = hm_station_count_from(settings),
                                    .warnings = hm_log_for(settings, name, true),
                                    .notes = hm_log_for(settings, name, false)};
    memcpy(options->mount, hm_numbers_of(settings, HM_SET_MOUNT), sizeof options->mount);

    // A server's --search and --ignore are for comparing, and not for planning.
    HM_TRY(hm_planning_from(settings, options->sensor, &options->planning, error));
    options->planning.scope = hm_default_rules();

    HM_TRY(add_rules(settings, setup, options, error));
    return hm_scan_filter_from(settings, &options->filter, error);
}

// A hall that names no data folder gets one of its name in the server's.
static hm_status choose_folder(const hm_settings *shared, const char *name, hm_hall_setup *setup, hm_error *error) {
    const char *folder = hm_text_of(&setup->settings, HM_SET_DATA);
    if (folder) {
        return hm_path_format(&setup->folder, error, "%s", folder);
    }
    return hm_path_format(&setup->folder, error, "%s/%s", hm_text_of(shared, HM_SET_DATA), name);
}

static hm_status add_hall(const hm_settings *shared, const cJSON *json, hm_halls *halls, hm_error *error) {
    const char *path = hm_text_of(shared, HM_SET_HALLS);
    if (halls->count == HM_MAX_HALLS || !cJSON_IsObject(json)) {
        return hm_fail_input(error, "%s: it must have up to %d halls, each an object of settings under its name", path,
                             HM_MAX_HALLS);
    }

    const char *name = json->string;
    const size_t index = halls->count++;
    hm_hall_setup *setup = &halls->setups[index];
    HM_TRY_AT(hm_check_plain_name(name, error), error, "%s", path);
    HM_TRY(hm_read_config_object(json, path, &setup->settings, error));
    HM_TRY(choose_folder(shared, name, setup, error));

    // The merged settings only borrow their values, and so are not freed.
    hm_settings merged = *shared;
    for (hm_setting_id id = 0; id < HM_SETTINGS; id++) {
        if (hm_is_given(&setup->settings, id)) {
            merged.values[id] = setup->settings.values[id];
        }
    }
    return fill_in_options(&merged, name, setup, &halls->options[index], error);
}

hm_status hm_halls_from(const hm_settings *settings, hm_halls *halls, hm_error *error) {
    const char *path = hm_text_of(settings, HM_SET_HALLS);
    if (!path) {
        halls->count = 1;
        HM_TRY(hm_path_format(&halls->setups[0].folder, error, "%s", hm_text_of(settings, HM_SET_DATA)));
        return fill_in_options(settings, "", &halls->setups[0], &halls->options[0], error);
    }

    HM_TRY(hm_json_read(path, &halls->json, error));
    for (const cJSON *hall = halls->json->child; hall; hall = hall->next) {
        HM_TRY(add_hall(settings, hall, halls, error));
    }
    if (halls->count == 0) {
        return hm_fail_input(error, "%s: it names no hall", path);
    }
    return HM_OK;
}

void hm_halls_free(hm_halls *halls) {
    for (size_t i = 0; i < halls->count; i++) {
        hm_settings_free(&halls->setups[i].settings);
        cJSON_Delete(halls->setups[i].rules);
    }
    cJSON_Delete(halls->json);
}
