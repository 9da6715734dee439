// Registers scans with a twin, and refines their frame by a first inspection.
#include "host/pipeline/inspection/twin_alignment.h"

#include "host/analysis/align/structure_files.h"

// The first inspection keeps at most so many points. It needs only the building and most of the objects.
enum { MOST_POINTS = 2000000 };
// With a larger standard deviation along the floor, nothing has fixed the frame.
static const double most_deviation = 0.05;

static const char remedy[] = "align it with `hallmap register` and a guess, and give the result as `transform`";

typedef struct twin_aligner {
    hm_context *context;
    const hm_twin_alignment_request *request;
    hm_survey scans;
    hm_structure source, target;
    hm_inspection inspection;
    hm_registration registration;
} twin_aligner;

static hm_status search(twin_aligner *state, hm_error *error) {
    const hm_sensor *sensor = state->request->inspection->sensor;
    HM_TRY(hm_structure_from_twin(state->request->twin, &state->target, error));
    state->source.surfels.edge = state->target.surfels.edge;
    HM_TRY(hm_structure_from_survey(state->context, &state->scans, sensor, &state->source, error));

    const hm_registration_request request = {.source = &state->source,
                                             .target = &state->target,
                                             .guess = hm_pose_identity(),
                                             .noise = sensor ? sensor->range_noise : hm_default_sensor().range_noise,
                                             .search = hm_search_without_guess(&state->source)};
    HM_TRY(hm_register(state->context, &request, &state->registration, error));
    if (state->registration.outcome != HM_ALIGNED) {
        return hm_fail_alignment(&state->registration, state->scans.paths[0], state->request->twin_name, remedy, error);
    }
    return HM_OK;
}

static hm_status refine(twin_aligner *state, hm_datum *datum, hm_error *error) {
    const hm_datum registered = {.hall_from_survey = state->registration.pose};
    hm_inspect_options options = *state->request->inspection;
    options.datum = &registered;
    options.measures_density = false;
    options.most_points = options.most_points < MOST_POINTS ? options.most_points : MOST_POINTS;
    HM_TRY(hm_inspection_begin(&state->inspection, state->context, state->request->twin, &options, error));
    HM_TRY(hm_inspection_add_survey(&state->inspection, &state->scans, error));
    HM_TRY(hm_inspection_finish(&state->inspection, error));

    *datum = hm_refine_datum(&state->inspection);
    if (hm_eigen_of(datum->covariance, 2).values[1] > most_deviation * most_deviation) {
        return hm_fail_input(error,
                             "%s does not align with %s: nothing that it sees fixes its place along the floor; %s",
                             state->scans.paths[0], state->request->twin_name, remedy);
    }
    return HM_OK;
}

// The standard deviation in the worst direction of the shift, which begins at 0, or of the turn, which begins at 3.
static double worst_deviation(const hm_matrix *covariance, int first) {
    hm_matrix block = {0};
    for (int row = 0; row < 3; row++) {
        memcpy(block.at[row], covariance->at[first + row] + first, sizeof(double[3]));
    }
    return sqrt(fmax(hm_eigen_of(block, 3).values[2], 0));
}

static bool add_json(hm_registration registration, const hm_datum *datum, cJSON *answer) {
    registration.pose = datum->hall_from_survey;
    registration.uncertainty.position = worst_deviation(&datum->covariance, 0);
    registration.uncertainty.angle = worst_deviation(&datum->covariance, 3);

    cJSON *json = hm_json_add_object(answer, "alignment");
    return hm_json_add_xyz_rpy(json, "transform", &registration.pose) && hm_registration_add_json(&registration, json);
}

hm_status hm_align_with_twin(hm_context *context, const hm_twin_alignment_request *request, hm_datum *datum,
                             cJSON *answer, hm_error *error) {
    twin_aligner state = {.context = context, .request = request, .scans = *request->scans};
    state.scans.options.warnings = (hm_warnings){0};
    state.scans.progress = NULL;

    hm_status status = search(&state, error);
    hm_structure_free(&state.source);
    hm_structure_free(&state.target);
    if (status == HM_OK) {
        status = refine(&state, datum, error);
    }
    hm_inspection_free(&state.inspection);
    HM_TRY(status);

    HM_TRY_ALLOC(add_json(state.registration, datum, answer), error);
    return HM_OK;
}
