// Fills in the planning and mission fields that `ask` and `rehearse` both send.
#include "host/cli/requests.h"

#include "formats/text/json_file.h"

hm_status hm_add_planning_fields(const hm_call *call, cJSON *request, hm_error *error) {
    HM_TRY_ALLOC(hm_settings_add_json(call->settings, &hm_planning_settings, request), error);
    if (call->sensor) {
        HM_TRY_ALLOC(hm_json_add(request, hm_setting_table[HM_SET_SENSOR].key, hm_sensor_to_json(call->sensor)), error);
    }
    return HM_OK;
}

// The stations of a plan go without their paths, which the server finds on the real ground.
static hm_status read_stations(const char *path, hm_point_list *stations, hm_error *error) {
    cJSON *plan = NULL;
    HM_TRY(hm_json_read(path, &plan, error));
    const hm_status status = hm_json_places(plan, "stations", stations, error);
    cJSON_Delete(plan);
    HM_TRY_AT(status, error, "%s", path);

    if (stations->count == 0) {
        return hm_fail_input(error, "%s: it has no \"stations\"; write it with `hallmap plan --json`", path);
    }
    return HM_OK;
}

static hm_status add_stations(const char *plan_path, cJSON *request, hm_error *error) {
    hm_point_list stations = {0};
    hm_status status = HM_OK;
    if (plan_path) {
        status = read_stations(plan_path, &stations, error);
    }
    if (status == HM_OK && !hm_json_add_places(request, "stations", &stations)) {
        status = hm_fail_memory(error);
    }
    hm_array_free(&stations);
    return status;
}

hm_status hm_add_mission_fields(const hm_call *call, cJSON *request, hm_error *error) {
    HM_TRY(add_stations(hm_text_of(call->settings, HM_SET_PLAN), request, error));
    HM_TRY(hm_add_planning_fields(call, request, error));

    const hm_setting_group limit = {&(const hm_setting_id){HM_SET_MAX_SCANS}, 1};
    HM_TRY_ALLOC(hm_settings_add_json(call->settings, &limit, request), error);
    return HM_OK;
}
