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
    if (hm_text_of(call->settings, HM_SET_WRITE_POSES) && !hm_is_on(call->settings, HM_SET_REFINE_POSES)) {
        return hm_fail_input(error, "--write-poses writes the refined poses, so add --refine-poses");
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

static bool is_same_file(const char *a, const char *b) {
    struct stat facts[2];
    if (!b || stat(a, &facts[0]) != 0 || stat(b, &facts[1]) != 0) {
        return b && strcmp(a, b) == 0;
    }
    return facts[0].st_dev == facts[1].st_dev && facts[0].st_ino == facts[1].st_ino;
}

static hm_status check_poses_path(const hm_build_map_options *options, hm_error *error) {
    const char *path = options->poses_output;
    const hm_survey *survey = &options->survey;
    HM_TRY(hm_check_writable(path, error));

    bool is_in_use = is_same_file(path, options->output) || is_same_file(path, survey->poses_path) ||
                     is_same_file(path, survey->transform_path);
    for (size_t i = 0; i < survey->path_count; i++) {
        is_in_use = is_in_use || is_same_file(path, survey->paths[i]);
    }

    // `--write-poses *.pcd` would otherwise replace the first scan.
    if (is_in_use || hm_has_extension(path, "h5 pcd ply las laz e57 ptx pts xyz bag mcap png")) {
        return hm_fail_input(error, "%s: --write-poses writes a table, so give it a name of its own, like poses.csv",
                             path);
    }
    return HM_OK;
}

static hm_status run(hm_call *call, hm_error *error) {
    const hm_settings *settings = call->settings;
    hm_build_map_options options = {.survey = hm_survey_from(call),
                                    .output = hm_text_of(settings, HM_SET_OUTPUT),
                                    .poses_output = hm_text_of(settings, HM_SET_WRITE_POSES),
                                    .continues = hm_is_on(settings, HM_SET_CONTINUE),
                                    .resolution = hm_number_of(settings, HM_SET_RESOLUTION),
                                    .has_resolution = hm_is_given(settings, HM_SET_RESOLUTION),
                                    .checkpoint_seconds = hm_number_of(settings, HM_SET_CHECKPOINT_SECONDS),
                                    .sensor = call->sensor,
                                    .clearing = (hm_clearing_method)hm_choice_of(settings, HM_SET_CLEARING),
                                    .ranks = call->ranks,
                                    .screens_scans = !hm_is_on(settings, HM_SET_TRUST_SCANS),
                                    .keeps_going = hm_is_on(settings, HM_SET_KEEP_GOING),
                                    .refines_poses = hm_is_on(settings, HM_SET_REFINE_POSES)};
    HM_TRY(hm_scan_filter_from(settings, &options.filter, error));
    HM_TRY(check_ranks(call, error));
    if (call->ranks.rank == 0) {
        HM_TRY(check_snapshot_path(options.output, error));
    }
    if (options.poses_output) {
        HM_TRY(check_poses_path(&options, error));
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
