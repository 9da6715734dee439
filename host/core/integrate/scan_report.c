// A scan report's counts, as a list and as JSON.
#include "host/core/integrate/insertion.h"

static const struct {
    const char *name;
    size_t offset;
} count_fields[HM_SCAN_COUNTS] = {
    {"used", offsetof(hm_scan_report, used)},       {"not_finite", offsetof(hm_scan_report, not_finite)},
    {"zero", offsetof(hm_scan_report, zero)},       {"too_near", offsetof(hm_scan_report, too_near)},
    {"too_far", offsetof(hm_scan_report, too_far)}, {"clipped", offsetof(hm_scan_report, clipped)},
    {"masked", offsetof(hm_scan_report, masked)},   {"mixed", offsetof(hm_scan_report, mixed)},
};

void hm_scan_report_counts(hm_scan_report *report, uint64_t *counts[HM_SCAN_COUNTS]) {
    for (int i = 0; i < HM_SCAN_COUNTS; i++) {
        counts[i] = (uint64_t *)((char *)report + count_fields[i].offset);
    }
}

bool hm_scan_report_add_json(const hm_scan_report *report, cJSON *object) {
    hm_scan_report copy = *report;
    uint64_t *counts[HM_SCAN_COUNTS];
    hm_scan_report_counts(&copy, counts);

    cJSON *json = hm_json_add_object(object, "point_counts");
    for (int i = 0; i < HM_SCAN_COUNTS; i++) {
        if (!hm_json_add_number(json, count_fields[i].name, (double)*counts[i])) {
            return false;
        }
    }
    return true;
}
