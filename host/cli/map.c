// hallmap map: builds a map from scans.
#include <sys/stat.h>

#include "formats/storage/hdf5_file.h"
#include "host/cli/command.h"
#include "host/cli/print.h"
#include "host/pipeline/mapping/build_map.h"

static hm_status check(const hm_call *call, hm_error *error) {
    if (!hm_text_of(call->settings, HM_SET_OUTPUT)) {
        return hm_fail_input(error, "map needs -o MAP.h5, the snapshot to write");
    }
    return HM_OK;
}

// Under MPI a bad file ends the job, and only the first rank has the map to align with.
static hm_status check_ranks(const hm_call *call, hm_error *error) {
    static const hm_setting_id need_one_process[] = {HM_SET_KEEP_GOING, HM_SET_REFINE_POSES};
    for (size_t i = 0; i < HM_COUNT_OF(need_one_process); i++) {
        if (call->ranks.count > 1 && hm_is_on(call->settings, need_one_process[i])) {
            return hm_fail_input(error, "--%s needs a single process; leave out mpirun",
                                 hm_flag_name(need_one_process[i]).text);
        }
    }
    return HM_OK;
}

static hm_status check_snapshot_path(const char *path, hm_error *error) {
    HM_TRY(hm_check_writable(path, error));

    // `hallmap map -o *.pcd` would otherwise replace the first scan.
    struct stat facts;
    if (stat(path, &facts) == 0 && facts.st_size > 0 && !hm_is_hdf5(path)) {
        return hm_fail_input(error, "%s: it exists and is not a snapshot, so it is left alone; give -o another name",
                             path);
    }

    if (hm_has_extension(path, "pcd ply las e57 xyz bt ot pgm yaml html")) {
        return hm_fail_input(error,
                             "%s: map writes a snapshot, so give -o a name like map.h5; `hallmap convert` and "
                             "`hallmap report` make other files from it",
                             path);
    }
    return HM_OK;
}

static hm_status run(hm_call *call, hm_error *error) {
    const hm_settings *settings = call->settings;
    hm_build_map_options options = {.survey = hm_survey_from(call),
                                    .output = hm_text_of(settings, HM_SET_OUTPUT),
                                    .continues = hm_is_on(settings, HM_SET_CONTINUE),
                                    .resolution = hm_number_of(settings, HM_SET_RESOLUTION),
                                    .has_resolution = hm_is_given(settings, HM_SET_RESOLUTION),
                                    .checkpoint_seconds = hm_number_of(settings, HM_SET_CHECKPOINT_SECONDS),
                                    .sensor = call->sensor,
                                    .clearing = (hm_clearing_method)hm_choice_of(settings, HM_SET_CLEARING),
                                    .ranks = call->ranks,
                                    .keeps_going = hm_is_on(settings, HM_SET_KEEP_GOING),
                                    .refines_poses = hm_is_on(settings, HM_SET_REFINE_POSES)};
    HM_TRY(hm_scan_filter_from(settings, &options.filter, error));
    HM_TRY(check_ranks(call, error));
    if (call->ranks.rank == 0) {
        HM_TRY(check_snapshot_path(options.output, error));
    }

    HM_TRY(hm_build_map(call->context, &options, call->answer, error));

    // The reasons for skipping files are the library's messages.
    const cJSON *reason = NULL;
    cJSON_ArrayForEach(reason, hm_json_member(call->answer, "skipped")) {
        hm_name_flags(reason->valuestring);
    }
    return HM_OK;
}

const hm_command hm_map_command = {
    .name = "map",
    .bit = HM_FOR_MAP,
    .operands = "SCAN... -o MAP.h5",
    .fewest_operands = 1,
    .most_operands = SIZE_MAX,
    .summary = "Build a map from scans",
    .example = "scans/*.pcd --poses poses.txt --resolution 0.05 -o hall.h5",
    .check = check,
    .run = run,
    .print = hm_print_members,
};
