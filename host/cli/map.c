// hallmap map
#include <sys/stat.h>

#include "formats/hdf5_file.h"
#include "formats/output.h"
#include "host/cli/command.h"
#include "host/cli/print.h"
#include "host/map/answers.h"
#include "host/map/insertion.h"

static hm_status check(const hm_settings *settings, hm_error *error) {
    return hm_text_of(settings, HM_SET_OUTPUT) ? HM_OK
                                               : hm_fail_input(error, "map needs -o MAP.h5, the snapshot to write");
}

// `hallmap map -o *.pcd` would otherwise replace the first scan.
static hm_status check_output(const char *path, hm_error *error) {
    HM_TRY(hm_check_writable(path, error));
    struct stat facts;
    if (stat(path, &facts) == 0 && facts.st_size > 0 && !hm_is_hdf5(path)) {
        return hm_fail_input(error, "%s: it exists and is not a snapshot, so it is left alone; give -o another name",
                             path);
    }
    return HM_OK;
}

static hm_status run(hm_call *call, hm_error *error) {
    const char *output = hm_text_of(call->settings, HM_SET_OUTPUT);
    const hm_survey survey = hm_survey_from(call);
    hm_scan_report report;
    HM_TRY(check_output(output, error));
    HM_TRY(hm_map_new(hm_number_of(call->settings, HM_SET_RESOLUTION), &call->map, error));
    HM_TRY(hm_survey_insert(call->context, call->map, &survey, call->sensor, &report, error));
    HM_TRY(hm_map_save(call->context, call->map, output, error));
    if (!hm_json_add_text(call->answer, "file", output)) {
        return hm_fail_memory(error);
    }
    HM_TRY(hm_answer_status(call->context, call->map, call->answer, error));
    const bool added = hm_scan_report_add_json(&report, call->answer) &&
                       hm_json_add_number(call->answer, "ray_spacing", hm_round_to_millionths(report.ray_spacing));
    return added ? HM_OK : hm_fail_memory(error);
}

const hm_command hm_map_command = {"map",
                                   HM_FOR_MAP,
                                   "SCAN... -o MAP.h5",
                                   1,
                                   SIZE_MAX,
                                   "Build a map from scans",
                                   "scans/*.pcd --poses poses.txt --resolution 0.05 -o hall.h5",
                                   check,
                                   run,
                                   hm_print_members};
