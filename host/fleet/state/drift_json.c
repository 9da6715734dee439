// Writes and reads a tracker and a tracked scan, field by field.
#include "host/fleet/state/drift_json.h"

#include <float.h>

#include "base/number.h"

static bool add_correction(cJSON *object, const char *name, const hm_correction *correction) {
    const double *shift = correction->shift, *turn = correction->turn;
    const double numbers[] = {shift[0], shift[1], shift[2], turn[0], turn[1], turn[2]};
    return hm_json_add_numbers(object, name, numbers, HM_COUNT_OF(numbers));
}

static hm_status read_correction(const cJSON *object, const char *name, hm_correction *correction, hm_error *error) {
    double numbers[6];
    HM_TRY(hm_json_numbers(object, name, numbers, HM_COUNT_OF(numbers), error));
    *correction = (hm_correction){{numbers[0], numbers[1], numbers[2]}, {numbers[3], numbers[4], numbers[5]}};
    return HM_OK;
}

static bool add_size(cJSON *object, const char *name, hm_drift_size size) {
    return hm_json_add_numbers(object, name, (const double[]){size.shift, size.turn}, 2);
}

static hm_status read_size(const cJSON *object, const char *name, hm_drift_size *size, hm_error *error) {
    double numbers[2];
    HM_TRY(hm_json_numbers(object, name, numbers, 2, error));
    *size = (hm_drift_size){numbers[0], numbers[1]};
    return HM_OK;
}

static bool store_report(const hm_drift_report *report, cJSON *object) {
    return hm_json_add_number(object, "scans", (double)report->scans) &&
           hm_json_add_number(object, "corrected", (double)report->corrected) &&
           hm_json_add_number(object, "unmatched", (double)report->unmatched) &&
           add_size(object, "present", report->present) && add_size(object, "largest", report->largest);
}

static hm_status restore_report(const cJSON *object, hm_drift_report *report, hm_error *error) {
    HM_TRY(hm_json_whole(object, "scans", 0, HM_MAX_WHOLE, &report->scans, error));
    HM_TRY(hm_json_whole(object, "corrected", 0, HM_MAX_WHOLE, &report->corrected, error));
    HM_TRY(hm_json_whole(object, "unmatched", 0, HM_MAX_WHOLE, &report->unmatched, error));
    HM_TRY(read_size(object, "present", &report->present, error));
    return read_size(object, "largest", &report->largest, error);
}

bool hm_drift_tracker_store(const hm_drift_tracker *tracker, cJSON *object) {
    return store_report(&tracker->report, object) && hm_json_add_flag(object, "has_measured", tracker->has_measured) &&
           hm_json_add_flag(object, "is_unmatched", tracker->is_unmatched) &&
           hm_json_add_number(object, "measured_at", tracker->measured_at) &&
           hm_json_add_number(object, "matched_at", tracker->matched_at) &&
           add_correction(object, "correction", &tracker->correction) &&
           add_correction(object, "slope", &tracker->slope) && add_correction(object, "rate", &tracker->rate) &&
           add_size(object, "deviation", tracker->deviation) &&
           hm_json_add_number(object, "drifting_for", tracker->drifting_for);
}

hm_status hm_drift_tracker_restore(const cJSON *object, hm_drift_tracker *tracker, hm_error *error) {
    *tracker = (hm_drift_tracker){0};
    HM_TRY(restore_report(object, &tracker->report, error));
    HM_TRY(hm_json_optional_flag(object, "has_measured", &tracker->has_measured, error));
    HM_TRY(hm_json_optional_flag(object, "is_unmatched", &tracker->is_unmatched, error));
    HM_TRY(hm_json_number(object, "measured_at", 0, DBL_MAX, &tracker->measured_at, error));
    HM_TRY(hm_json_number(object, "matched_at", 0, DBL_MAX, &tracker->matched_at, error));

    HM_TRY(read_correction(object, "correction", &tracker->correction, error));
    HM_TRY(read_correction(object, "slope", &tracker->slope, error));
    HM_TRY(read_correction(object, "rate", &tracker->rate, error));
    HM_TRY(read_size(object, "deviation", &tracker->deviation, error));

    uint64_t drifting_for = 0;
    HM_TRY(hm_json_whole(object, "drifting_for", 0, UINT32_MAX, &drifting_for, error));
    tracker->drifting_for = (uint32_t)drifting_for;
    return HM_OK;
}

bool hm_tracked_scan_store(const hm_tracked_scan *tracked, cJSON *object) {
    bool added = hm_json_add_flag(object, "is_measured", tracked->is_measured) &&
                 hm_json_add_flag(object, "stands_alone", tracked->stands_alone) &&
                 add_correction(object, "applied", &tracked->applied);
    if (tracked->measurement.is_matched) {
        added = added && add_correction(object, "correction", &tracked->measurement.correction) &&
                add_size(object, "deviation", tracked->measurement.deviation);
    }
    return added;
}

hm_status hm_tracked_scan_restore(const cJSON *object, double time, hm_tracked_scan *tracked, hm_error *error) {
    *tracked = (hm_tracked_scan){.time = time};
    HM_TRY(hm_json_optional_flag(object, "is_measured", &tracked->is_measured, error));
    HM_TRY(hm_json_optional_flag(object, "stands_alone", &tracked->stands_alone, error));
    HM_TRY(read_correction(object, "applied", &tracked->applied, error));

    tracked->measurement.is_matched = hm_json_member(object, "correction") != NULL;
    if (tracked->measurement.is_matched) {
        HM_TRY(read_correction(object, "correction", &tracked->measurement.correction, error));
        HM_TRY(read_size(object, "deviation", &tracked->measurement.deviation, error));
    }
    return HM_OK;
}
