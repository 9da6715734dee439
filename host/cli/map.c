// hallmap map
#include <sys/stat.h>

#include "formats/io/output.h"
#include "formats/storage/hdf5_file.h"
#include "host/cli/command.h"
#include "host/cli/print.h"
#include "host/core/integrate/insertion.h"
#include "host/core/map/answers.h"
#include "host/pipeline/mapping/resume.h"
#include "kernels/cpu/cpu.h"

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
    static const char *const others[] = {"pcd", "ply", "las", "e57", "xyz", "bt", "ot", "pgm", "yaml", "html"};
    for (size_t i = 0; i < HM_COUNT_OF(others); i++) {
        if (hm_has_extension(path, others[i])) {
            return hm_fail_input(error,
                                 "%s: map writes a snapshot, so give -o a name like map.h5; `hallmap convert` and "
                                 "`hallmap report` make other files from it",
                                 path);
        }
    }
    return HM_OK;
}

static hm_status begin_map(hm_call *call, const char *output, hm_error *error) {
    const hm_value *resolution = &call->settings->values[HM_SET_RESOLUTION];
    HM_TRY(check_output(output, error));
    if (hm_number_of(call->settings, HM_SET_CONTINUE) == 0) {
        return hm_map_new(resolution->numbers[0], &call->map, error);
    }
    HM_TRY(hm_map_load(call->context, output, &call->map, error));
    if (resolution->is_given && resolution->numbers[0] != call->map->resolution) {
        return hm_fail_input(error, "%s: its resolution is %g m, which --continue cannot change", output,
                             call->map->resolution);
    }
    return HM_OK;
}

// The first rank has the map, and tells the others where to begin.
static hm_status map_survey(hm_call *call, const char *output, hm_mapping *mapping, hm_error *error) {
    hm_survey survey = hm_survey_from(call);
    hm_resume resume;
    const bool is_first = call->ranks.own == 0;
    double resolution = 0;
    if (is_first) {
        HM_TRY(begin_map(call, output, error));
        mapping->map = call->map;
        resolution = call->map->resolution;
        HM_TRY(hm_resume_begin(&resume, mapping, &survey, output,
                               hm_number_of(call->settings, HM_SET_CHECKPOINT_SECONDS), error));
    }
    hm_ranks_share(&resolution, sizeof resolution);
    hm_ranks_share(&survey.start, sizeof survey.start);
    if (!is_first) {
        HM_TRY(hm_map_new(resolution, &call->map, error));
        mapping->map = call->map;
    }
    HM_TRY(hm_survey_insert(mapping, &survey, error));
    hm_ranks_meet();
    if (is_first) {
        hm_cpu_rest(call->context->cpu); // saving then adds nothing to the peak of memory
        HM_TRY(hm_map_save(call->context, call->map, output, error));
        hm_resume_end(&resume);
    }
    return HM_OK;
}

// The array that a switch asks for. Under MPI a bad file ends the job, and no rank has the map to align with.
static hm_status begin_list(const hm_call *call, hm_setting_id id, const char *name, cJSON **list, hm_error *error) {
    if (hm_number_of(call->settings, id) == 0) {
        return HM_OK;
    }
    if (call->ranks.count > 1) {
        return hm_fail_input(error, "--%s needs a single process; leave out mpirun", hm_setting_table[id].name);
    }
    *list = hm_json_add_array(call->answer, name);
    return *list ? HM_OK : hm_fail_memory(error);
}

static hm_status run(hm_call *call, hm_error *error) {
    const char *output = hm_text_of(call->settings, HM_SET_OUTPUT);
    hm_scan_filter filter;
    HM_TRY(hm_scan_filter_from(call->settings, &filter, error));
    hm_mapping mapping = {.context = call->context,
                          .filter = &filter,
                          .sensor = call->sensor,
                          .way = (hm_clearing_way)(int)hm_number_of(call->settings, HM_SET_CLEARING),
                          .ranks = call->ranks};
    HM_TRY(begin_list(call, HM_SET_KEEP_GOING, "skipped", &mapping.skipped, error));
    HM_TRY(begin_list(call, HM_SET_REFINE_POSES, "refined", &mapping.refined, error));
    HM_TRY(map_survey(call, output, &mapping, error));
    if (call->ranks.own > 0) {
        return HM_OK;
    }
    cJSON *message = NULL;
    cJSON_ArrayForEach(message, mapping.skipped) {
        hm_name_flags(message->valuestring);
    }
    if (!hm_json_add_text(call->answer, "file", output)) {
        return hm_fail_memory(error);
    }
    HM_TRY(hm_answer_status(call->context, call->map, call->answer, error));
    const bool added =
        hm_scan_report_add_json(&mapping.total, call->answer) &&
        hm_json_add_number(call->answer, "ray_spacing", hm_round_to_millionths(mapping.total.ray_spacing));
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
