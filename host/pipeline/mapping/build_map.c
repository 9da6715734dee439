// Begins or continues a map, adds a survey to it, and saves it. Under MPI the first rank has the map.
#include "host/pipeline/mapping/build_map.h"

#include <assert.h>

#include "host/core/integrate/insertion.h"
#include "host/core/map/answers.h"
#include "host/pipeline/mapping/resume.h"
#include "kernels/cpu/cpu.h"

static hm_status begin_map(const hm_build_map_options *options, hm_mapping *mapping, hm_error *error) {
    if (!options->continues) {
        return hm_map_new(options->resolution, &mapping->map, error);
    }

    HM_TRY(hm_map_load(mapping->context, options->output, &mapping->map, error));
    if (options->has_resolution && options->resolution != mapping->map->resolution) {
        return hm_fail_input(error, "%s: its resolution is %g m, which `continue` cannot change", options->output,
                             mapping->map->resolution);
    }
    return HM_OK;
}

// The first rank tells the others the map's resolution, and where in the survey to begin.
static void share_beginning(double *resolution, hm_survey *survey) {
    hm_ranks_broadcast(resolution, sizeof *resolution);
    hm_ranks_broadcast(&survey->start, sizeof survey->start);
}

static hm_status map_on_other_rank(const hm_build_map_options *options, hm_mapping *mapping, hm_error *error) {
    hm_survey survey = options->survey;
    double resolution = 0;
    share_beginning(&resolution, &survey);

    HM_TRY(hm_map_new(resolution, &mapping->map, error));
    HM_TRY(hm_survey_insert(mapping, &survey, error));
    hm_ranks_barrier();
    return HM_OK;
}

static hm_status add_answer(const hm_mapping *mapping, const char *output, cJSON *answer, hm_error *error) {
    HM_TRY_ALLOC(hm_mapping_add_skipped(mapping, answer), error);
    if (mapping->refines_poses) {
        HM_TRY_ALLOC(hm_adjustment_add_json(&mapping->refined, answer), error);
    }
    HM_TRY_ALLOC(hm_json_add_text(answer, "file", output), error);
    HM_TRY(hm_answer_status(mapping->context, mapping->map, answer, error));
    HM_TRY_ALLOC(hm_scan_report_add_json(&mapping->total, answer), error);
    HM_TRY_ALLOC(hm_json_add_number(answer, "ray_spacing", hm_round_to_millionths(mapping->total.ray_spacing)), error);
    return HM_OK;
}

static hm_status map_on_first_rank(const hm_build_map_options *options, hm_mapping *mapping, hm_survey_poses *poses,
                                   cJSON *answer, hm_error *error) {
    hm_survey survey = options->survey;
    hm_resume resume;
    HM_TRY(begin_map(options, mapping, error));
    if (options->refines_poses) {
        HM_TRY(hm_survey_poses_read(&survey, poses, error));
        survey.poses_read = poses;
        HM_TRY(hm_mapping_adjust(mapping, &survey, error));
    }

    HM_TRY(hm_resume_begin(&resume, mapping, &survey, options->output, options->checkpoint_seconds, error));
    double resolution = mapping->map->resolution;
    share_beginning(&resolution, &survey);

    HM_TRY(hm_survey_insert(mapping, &survey, error));
    hm_ranks_barrier();

    if (options->poses_output) {
        HM_TRY(hm_adjustment_write(&mapping->refined, &survey, options->poses_output, error));
    }
    hm_cpu_release_scratch(mapping->context->cpu); // saving then adds nothing to the peak of memory
    HM_TRY(hm_map_save(mapping->context, mapping->map, options->output, error));
    hm_resume_end(&resume);
    return add_answer(mapping, options->output, answer, error);
}

hm_status hm_build_map(hm_context *context, const hm_build_map_options *options, cJSON *answer, hm_error *error) {
    assert(options->ranks.count <= 1 || !(options->keeps_going || options->refines_poses));
    hm_mapping mapping = {.context = context,
                          .sensor = options->sensor,
                          .clearing = options->clearing,
                          .filter = &options->filter,
                          .ranks = options->ranks,
                          .screens_scans = options->screens_scans,
                          .keeps_going = options->keeps_going,
                          .refines_poses = options->refines_poses};

    hm_survey_poses poses = {0};
    hm_status status = HM_OK;
    if (options->ranks.rank == 0) {
        status = map_on_first_rank(options, &mapping, &poses, answer, error);
    } else {
        status = map_on_other_rank(options, &mapping, error);
    }

    hm_map_destroy(mapping.map);
    hm_mapping_free(&mapping);
    hm_survey_poses_free(&poses);
    return status;
}
