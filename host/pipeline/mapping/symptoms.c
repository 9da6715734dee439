// Tells from a scan's counts what may be wrong with it.
#include "host/pipeline/mapping/symptoms.h"

static const char *const advice[HM_SYMPTOMS] = {
    [HM_SYMPTOM_NO_POSE] =
        "no pose, so the sensor is assumed at the origin, along the hall's axes; give poses with `poses`",
    [HM_SYMPTOM_NO_ORIGIN] =
        ("no scanner origin, so only surfaces are marked and nothing can be shown missing; give poses with `poses`, "
         "or add `points-in` sensor if the scanner stood at 0 0 0"),
    [HM_SYMPTOM_TOO_WIDE] =
        ("points more than 16,000 voxels from its first ones are left out; check that it is in metres, and crop it or "
         "use a coarser resolution"),
    [HM_SYMPTOM_MOSTLY_TOO_FAR] =
        ("most points are beyond the sensor's range; if they are in hall coordinates, give the sensor's "
         "position with `poses` and add `points-in` world, and otherwise check `sensor` and that they are in metres"),
    [HM_SYMPTOM_MOSTLY_TOO_NEAR] =
        "most points are nearer than the sensor's least range; check `sensor` and that they are in metres",
    [HM_SYMPTOM_MOSTLY_FILTERED] =
        "most points are clipped or masked; check `floor`, `hall-box`, `body` and the sector",
    [HM_SYMPTOM_TOO_SPARSE] = "it has so few rays that only the lines which they cross are known to be free",
    [HM_SYMPTOM_NO_POINTS] = "no valid points",
    [HM_SYMPTOM_UNALIGNED] = "it does not align with the map so far, so its pose is not refined",
};

void hm_symptoms_add(hm_symptoms *symptoms, const char *path, const hm_scan_outcome *outcome,
                     hm_clearing_method clearing, bool is_unaligned) {
    const hm_scan_report *report = &outcome->report;
    const uint64_t valid = report->used + report->too_far + report->too_near + report->clipped + report->masked;
    const bool has_origin = outcome->origin != HM_ORIGIN_NONE;
    const bool has_no_ray_spacing = report->used > 0 && report->ray_spacing == 0;
    const bool shows[HM_SYMPTOMS] = {[HM_SYMPTOM_NO_POSE] = outcome->origin == HM_ORIGIN_ASSUMED && valid > 0,
                                     [HM_SYMPTOM_NO_ORIGIN] = !has_origin && valid > 0,
                                     [HM_SYMPTOM_TOO_WIDE] = !has_origin && report->too_far > 0,
                                     [HM_SYMPTOM_MOSTLY_TOO_FAR] = has_origin && 2 * report->too_far > valid,
                                     [HM_SYMPTOM_MOSTLY_TOO_NEAR] = 2 * report->too_near > valid,
                                     [HM_SYMPTOM_MOSTLY_FILTERED] = 2 * (report->clipped + report->masked) > valid,
                                     [HM_SYMPTOM_TOO_SPARSE] = has_origin && clearing == HM_BY_DEPTH &&
                                                               has_no_ray_spacing && !outcome->weights.crossing_passes,
                                     [HM_SYMPTOM_NO_POINTS] = valid == 0,
                                     [HM_SYMPTOM_UNALIGNED] = is_unaligned};

    for (int symptom = 0; symptom < HM_SYMPTOMS; symptom++) {
        if (!shows[symptom]) {
            continue;
        }
        if (symptoms->scans[symptom] == 0) {
            symptoms->first_paths[symptom] = path;
        }
        symptoms->scans[symptom]++;
    }
}

void hm_symptoms_warn(const hm_symptoms *symptoms, const hm_warnings *warnings) {
    for (int symptom = 0; symptom < HM_SYMPTOMS; symptom++) {
        const size_t scans = symptoms->scans[symptom];
        if (scans == 1) {
            hm_warn(warnings, "%s: %s", symptoms->first_paths[symptom], advice[symptom]);
        } else if (scans > 1) {
            hm_warn(warnings, "%s and %zu more: %s", symptoms->first_paths[symptom], scans - 1, advice[symptom]);
        }
    }
}
