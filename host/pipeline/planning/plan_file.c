// Opens what is known of a hall, plans a round through it, and reports the plan.
#include "host/pipeline/planning/plan_file.h"

#include "formats/io/output.h"
#include "formats/text/json_file.h"
#include "formats/twins/file_kind.h"
#include "host/pipeline/viewer/report.h"

_Static_assert((int)HM_MAX_COUNT <= (int)HM_MAX_PLANNED, "the planner must take every count that the setting allows");

// A floor plan has no heights. Its floor is taken to be a metre under the start, and its walls to reach from 0.15 to 3
// m over that floor. These are the walls' ends, as seen from the start.
static const double walls_below_start = 0.85, walls_above_start = 2;
// The shares in the answer are rounded, so a plan that comes this near to the wanted coverage has reached it.
static const double coverage_slack = 1e-3;

typedef struct planner {
    hm_context *context;
    const hm_plan_file_options *options;
    hm_prior_request request;
    hm_twin twin;
    hm_map *map;
    bool *wanted; // for each of the twin's objects
    hm_prior_plan plan;
} planner;

static hm_status open_hall(planner *state, hm_error *error) {
    const char *path = state->options->path;
    hm_prior_request *request = &state->request;
    hm_exchange_options exchange = state->options->exchange;
    hm_file_kind kind = HM_FILE_CLOUD;
    HM_TRY(hm_file_kind_of(path, HM_PLY_AS_MESH, &kind, error));

    if (hm_is_twin(kind)) {
        request->twin = &state->twin;
        return hm_twin_read(path, &exchange.warnings, &state->twin, error);
    }

    if (kind == HM_FILE_FLOOR_PLAN) {
        request->is_floor_plan = true;
        request->has_2d_visibility = true;
    }
    exchange.heights[0] = request->start[2] - walls_below_start;
    exchange.heights[1] = request->start[2] + walls_above_start;
    HM_TRY(hm_map_open(state->context, path, &exchange, &state->map, error));
    request->map = state->map;
    return HM_OK;
}

static bool has_text(const cJSON *object, const char *name, const char *text) {
    const char *found = cJSON_GetStringValue(hm_json_member(object, name));
    return strcmp(found ? found : "", text) == 0;
}

// Returns whether the inspection has any of the twin's objects as unobserved.
static bool mark_unobserved(const cJSON *inspection, const hm_twin *twin, bool *wanted) {
    bool has_any = false;
    const cJSON *object = NULL;
    cJSON_ArrayForEach(object, hm_json_member(inspection, "objects")) {
        if (!has_text(object, "status", "unobserved")) {
            continue;
        }
        for (size_t i = 0; i < twin->objects.count; i++) {
            if (has_text(object, "name", twin->objects.items[i].name)) {
                wanted[i] = true;
                has_any = true;
            }
        }
    }
    return has_any;
}

static hm_status read_revisit(planner *state, hm_error *error) {
    const char *path = state->options->revisit_path;
    state->wanted = calloc(state->twin.objects.count + 1, sizeof *state->wanted);
    if (!state->wanted) {
        return hm_fail_memory(error);
    }
    state->request.wanted = state->wanted;

    cJSON *inspection = NULL;
    HM_TRY(hm_json_read(path, &inspection, error));
    const bool has_any = mark_unobserved(inspection, &state->twin, state->wanted);
    cJSON_Delete(inspection);
    if (!has_any) {
        return hm_fail_input(
            error, "%s: it names no unobserved object of this twin; `revisit` takes the JSON that `inspect` writes",
            path);
    }
    return HM_OK;
}

// `reached` is the share of the attainable surface that the stations see.
static bool stops_early(const hm_prior_request *request, size_t stations, double reached) {
    if (stations == request->count) {
        return false;
    }
    if (request->coverage > 0) {
        return reached < request->coverage - coverage_slack;
    }
    return request->count > 0;
}

static void warn_of_shortfall(const planner *state, const cJSON *answer) {
    const hm_warnings *warnings = &state->options->exchange.warnings;
    const hm_prior_request *request = &state->request;
    const double attainable = cJSON_GetNumberValue(hm_json_member(answer, "attainable"));
    if (attainable == 0) {
        hm_warn(
            warnings,
            "no station that can be reached from `start` sees any of it; is the start inside an object, or walled in?");
        return;
    }

    const size_t stations = state->plan.stations.count;
    const double reached = cJSON_GetNumberValue(hm_json_member(answer, "coverage")) / attainable;
    if (stops_early(request, stations, reached)) {
        hm_warn(warnings, "it stops after station %zu, as no other adds %g m2%s; see `least-gain`", stations,
                request->planning.least_gain, request->min_overlap > 0 ? " and overlaps enough" : "");
    }
}

static hm_status write_output(const planner *state, const cJSON *answer, hm_error *error) {
    const char *output = state->options->output;
    if (!hm_has_extension(output, HM_PICTURE_EXTENSIONS)) {
        return hm_json_write(output, answer, error);
    }

    const hm_map *shown = state->map ? state->map : state->plan.voxels;
    return hm_report_plan(output, state->options->title, shown, &state->plan, answer, error);
}

static hm_status plan_round(planner *state, cJSON *answer, hm_error *error) {
    HM_TRY(open_hall(state, error));
    if (state->options->revisit_path) {
        HM_TRY(read_revisit(state, error));
    }

    HM_TRY(hm_plan_prior(state->context, &state->request, &state->plan, error));
    HM_TRY(hm_answer_plan(&state->request, &state->plan, answer, error));
    warn_of_shortfall(state, answer);

    if (state->options->output) {
        HM_TRY(write_output(state, answer, error));
    }
    return HM_OK;
}

hm_status hm_plan_file(hm_context *context, const hm_plan_file_options *options, cJSON *answer, hm_error *error) {
    planner state = {.context = context, .options = options, .request = options->request};
    const hm_status status = plan_round(&state, answer, error);

    hm_prior_plan_free(&state.plan);
    hm_twin_free(&state.twin);
    hm_map_destroy(state.map);
    free(state.wanted);
    return status;
}
