// Reads a survey twice: for its drift, and then for the map.
#include "host/pipeline/compare/corrected_clouds.h"

static hm_status measure(const hm_mapping *mapping, const hm_survey *survey, const hm_map *model,
                         hm_survey_drift *drift, hm_error *error) {
    hm_drift_reference reference = {0};
    if (model) {
        HM_TRY(hm_drift_reference_from_map(&reference, mapping->context->pool, model, error));
    }

    const hm_survey_drift_request request = {.survey = survey,
                                             .sensor = mapping->sensor,
                                             .resolution = mapping->map->resolution,
                                             .reference = model ? &reference : NULL};
    const hm_status status = hm_survey_drift_measure(mapping->context, &request, drift, error);
    hm_drift_reference_free(&reference);
    return status;
}

static hm_status correct_pose(void *drift, const hm_survey_scan *scan, const hm_points *points,
                              hm_pose *hall_from_sensor, hm_error *error) {
    (void)points;
    (void)error;
    *hall_from_sensor = hm_survey_drift_pose(drift, scan->place.scan, &scan->hall_from_sensor);
    return HM_OK;
}

hm_status hm_insert_corrected(const hm_mapping *mapping, const hm_survey *survey, const hm_map *model,
                              hm_survey_drift *drift, hm_error *error) {
    HM_TRY(measure(mapping, survey, model, drift, error));

    // Without the hook, a scan is never held whole.
    hm_mapping corrected = *mapping;
    if (hm_survey_drift_corrects(drift)) {
        corrected.correct_pose = correct_pose;
        corrected.correct_pose_user = drift;
    }
    return hm_survey_insert(&corrected, survey, error);
}

bool hm_survey_drift_add_json(const hm_survey_drift *drift, const char *side, cJSON *array) {
    bool added = array != NULL;
    for (size_t i = 0; i < drift->tracks.count && added; i++) {
        const hm_drift_track *track = &drift->tracks.items[i];
        cJSON *json = hm_json_add_object(array, NULL);
        added = hm_json_add_text(json, "side", side) && hm_json_add_text(json, "file", track->path) &&
                hm_json_add_number(json, "sensor", (double)track->sensor) &&
                hm_drift_report_add_json(&track->report, json);
    }
    return added;
}
