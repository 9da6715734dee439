// hallmap plan
#include <stdio.h>

#include "formats/text/json_file.h"
#include "formats/twins/file_kind.h"
#include "host/cli/command.h"
#include "host/cli/print.h"
#include "host/pipeline/viewer/report.h"

static const double usual_coverage = 0.9;

static hm_status check(const hm_settings *settings, hm_error *error) {
    const hm_value *values = settings->values;
    const char *output = hm_text_of(settings, HM_SET_OUTPUT);
    if (output && !hm_has_extension(output, "json " HM_PICTURE_EXTENSIONS)) {
        return hm_fail_input(error, "-o takes a file with one of the extensions json " HM_PICTURE_EXTENSIONS);
    }
    if (!values[HM_SET_START].is_given) {
        return hm_fail_input(error, "plan needs --start X,Y,Z, the scanner's position where the robot starts");
    }
    return values[HM_SET_PARTS].numbers[0] * values[HM_SET_PARTS].numbers[1] == 1 || values[HM_SET_COUNT].is_given
               ? HM_OK
               : hm_fail_input(error, "--parts needs --count, the stations that they share");
}

static hm_status read_request(const hm_call *call, hm_prior_request *request, hm_error *error) {
    const hm_settings *settings = call->settings;
    const hm_value *values = settings->values;
    memcpy(request->start, values[HM_SET_START].numbers, sizeof request->start);
    request->resolution = values[HM_SET_RESOLUTION].is_given ? hm_number_of(settings, HM_SET_RESOLUTION) : 0;
    request->count = (size_t)hm_number_of(settings, HM_SET_COUNT);
    request->coverage = values[HM_SET_COVERAGE].is_given || request->count > 0 || values[HM_SET_LEAST_GAIN].is_given
                            ? hm_number_of(settings, HM_SET_COVERAGE)
                            : usual_coverage;
    request->first_is_free = hm_number_of(settings, HM_SET_FIRST) == 1;
    request->is_flat = hm_number_of(settings, HM_SET_VISIBILITY) == 1;
    request->counts_shell = hm_number_of(settings, HM_SET_COUNT_SHELL) == 1;
    request->min_overlap = hm_number_of(settings, HM_SET_MIN_OVERLAP);
    request->parts[0] = (int)values[HM_SET_PARTS].numbers[0];
    request->parts[1] = (int)values[HM_SET_PARTS].numbers[1];
    request->candidates = (size_t)hm_number_of(settings, HM_SET_CANDIDATES);
    HM_TRY(values[HM_SET_OUTPUT].text ? hm_check_output(call, values[HM_SET_OUTPUT].text, error) : HM_OK);
    return hm_planning_from(call, &request->planning, error);
}

static hm_status open_hall(hm_call *call, hm_twin *twin, hm_prior_request *request, hm_error *error) {
    const hm_file_kind kind = hm_file_kind_of(call->operands[0], true);
    hm_exchange_options options = hm_exchange_options_from(call->settings);
    if (hm_is_twin(kind)) {
        request->twin = twin;
        return hm_twin_read(call->operands[0], &options.warnings, twin, error);
    }
    request->is_floor_plan = kind == HM_FILE_FLOOR_PLAN;
    request->is_flat |= request->is_floor_plan;
    options.heights[0] = request->start[2] - 0.85;
    options.heights[1] = request->start[2] + 2;
    HM_TRY(hm_map_open(call->context, call->operands[0], &options, &call->map, error));
    request->map = call->map;
    return HM_OK;
}

// The objects that an inspection left unobserved.
static hm_status read_revisit(const char *path, const hm_twin *twin, bool **wanted, hm_error *error) {
    cJSON *report = NULL;
    const cJSON *object = NULL;
    size_t count = 0;
    *wanted = calloc(twin->objects.count + 1, sizeof **wanted);
    HM_TRY(*wanted ? hm_json_read(path, &report, error) : hm_fail_memory(error));
    cJSON_ArrayForEach(object, hm_json_member(report, "objects")) {
        for (size_t i = 0; i < twin->objects.count && strcmp(hm_text_in(object, "status"), "unobserved") == 0; i++) {
            const bool is_named = strcmp(twin->objects.items[i].name, hm_text_in(object, "name")) == 0;
            (*wanted)[i] |= is_named;
            count += is_named;
        }
    }
    cJSON_Delete(report);
    return count > 0
               ? HM_OK
               : hm_fail_input(
                     error,
                     "%s: it names no unobserved object of this twin; --revisit takes the JSON that `inspect` writes",
                     path);
}

static void warn_of_shortfall(const hm_prior_request *request, const hm_prior_plan *plan, const cJSON *answer) {
    const hm_warnings warnings = hm_printed_warnings();
    const double reached = hm_number_in(answer, "coverage") / hm_number_in(answer, "attainable");
    if (hm_number_in(answer, "attainable") == 0) {
        hm_warn(
            &warnings,
            "no station that can be reached from --start sees any of it; is the start inside an object, or walled in?");
    } else if (plan->stations.count != request->count &&
               (request->coverage > 0 ? reached < request->coverage - 1e-3 : request->count > 0)) {
        hm_warn(&warnings, "it stops after station %zu, as no other adds %g m2%s; see --least-gain",
                plan->stations.count, request->planning.least_gain,
                request->min_overlap > 0 ? " and overlaps enough" : "");
    }
}

static hm_status write_plan(const hm_call *call, const hm_prior_plan *plan, hm_error *error) {
    const char *output = hm_text_of(call->settings, HM_SET_OUTPUT);
    if (hm_wants_picture(call->settings)) {
        return hm_report_plan(output, hm_title_for(call, "Scan plan for").text, call->map ? call->map : plan->voxels,
                              plan, call->answer, error);
    }
    return output ? hm_json_write(output, call->answer, error) : HM_OK;
}

static hm_status run(hm_call *call, hm_error *error) {
    hm_prior_request request = hm_default_prior_request();
    hm_prior_plan plan = {0};
    hm_twin twin = {0};
    hm_status status = read_request(call, &request, error);
    status = status == HM_OK ? open_hall(call, &twin, &request, error) : status;
    const char *revisit = hm_text_of(call->settings, HM_SET_REVISIT);
    bool *wanted = NULL;
    status = status == HM_OK && revisit ? read_revisit(revisit, &twin, &wanted, error) : status;
    request.wanted = wanted;
    status = status == HM_OK ? hm_plan_prior(call->context, &request, &plan, error) : status;
    status = status == HM_OK ? hm_answer_plan(&request, &plan, call->answer, error) : status;
    if (status == HM_OK) {
        warn_of_shortfall(&request, &plan, call->answer);
        status = write_plan(call, &plan, error);
    }
    hm_prior_plan_free(&plan);
    hm_twin_free(&twin);
    free(wanted);
    return status;
}

static void print(const cJSON *answer) {
    hm_print_stations(answer);
    printf("They see %.1f %% of %.0f m2; all reachable stations together would see %.1f %%.\n",
           100 * hm_number_in(answer, "coverage"), hm_number_in(answer, "surface"),
           100 * hm_number_in(answer, "attainable"));
    printf("The round is %.0f m long and takes about %.0f minutes.\n", hm_number_in(answer, "travel"),
           hm_number_in(answer, "duration") / 60);
    hm_print_names("No reachable station sees", hm_json_member(answer, "unseeable_objects"));
    hm_print_names("Left out", hm_json_member(answer, "left_out_objects"));
}

const hm_command hm_plan_command = {"plan",
                                    HM_FOR_PLAN,
                                    "TWIN --start X,Y,Z",
                                    1,
                                    1,
                                    "Plan a round of scans from a twin, a map or a floor plan",
                                    "layout.csv --start 2,5.5,1.0 --count 15",
                                    check,
                                    run,
                                    print};
