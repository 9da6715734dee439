// Ground, candidates, targets, views, choice and route.
#include "host/analysis/plan/prior.h"

#include "host/core/exchange/exchange.h"

// Targets for each square metre of reachable floor, and their bounds.
enum { TARGET_DENSITY = 16, FEWEST_TARGETS = 6000, MOST_TARGETS = 60000, OVERLAP_TARGETS = 2000 };

static const double published_spacing = 2, least_spacing = 0.3;
static const double around_twin = 3; // the robot may go this far outside a twin that has no building

hm_prior_request hm_default_prior_request(void) {
    return (hm_prior_request){.planning = hm_default_planning(), .parts = {1, 1}, .candidates = 2000};
}

static bool has_floor(const hm_twin *twin, const hm_box *bounds, const double start[3]) {
    bool has = twin->objects.count == 1 && hm_box_holds(bounds, start, 0);
    for (size_t i = 0; i < twin->objects.count && !has; i++) {
        const hm_box box = hm_twin_object_bounds(twin, i);
        has = box.min[2] < start[2] && hm_twin_is_shell(twin, bounds, &box) &&
              hm_box_holds(&box, (const double[3]){start[0], start[1], box.min[2]}, 0);
    }
    return has;
}

// Walls alone do not make a floor, so the one that is found must be under the robot.
static hm_status survey_twin(hm_context *context, const hm_prior_request *request, hm_ground_options *options,
                             hm_prior_plan *plan, hm_error *error) {
    const hm_box bounds = hm_twin_bounds(request->twin);
    const double area = (bounds.max[0] - bounds.min[0]) * (bounds.max[1] - bounds.min[1]);
    HM_TRY(
        hm_map_new(request->resolution > 0 ? request->resolution : 0.05 * (1 + (area > 6000)), &plan->voxels, error));
    HM_TRY(hm_twin_mark_surfaces(context, request->twin, plan->voxels, error));
    options->source = HM_AS_DESIGNED;
    options->bounds = bounds;
    if (has_floor(request->twin, &bounds, request->start)) {
        if (hm_ground_find(context, plan->voxels, request->start, options, &plan->ground, NULL) == HM_OK &&
            plan->ground.flags.items[plan->ground.start_column] != HM_GROUND_BLOCKED) {
            return HM_OK;
        }
        hm_ground_free(&plan->ground);
        plan->ground = (hm_ground){0};
    }
    options->flat_floor = bounds.min[2];
    for (int axis = 0; axis < 2; axis++) {
        options->bounds.min[axis] -= around_twin;
        options->bounds.max[axis] += around_twin;
    }
    return hm_ground_find(context, plan->voxels, request->start, options, &plan->ground, error);
}

static hm_status survey(hm_context *context, const hm_prior_request *request, hm_prior_plan *plan, hm_error *error) {
    hm_ground_options options = hm_ground_options_for(&request->planning);
    options.heights[1] = options.heights[1] > 0 ? options.heights[1] : 0.9;
    options.flat_floor = request->is_floor_plan ? request->start[2] - 1 : NAN;
    HM_TRY(hm_lattice_check(request->start, error));
    HM_TRY(request->twin ? survey_twin(context, request, &options, plan, error)
                         : hm_ground_find(context, request->map, request->start, &options, &plan->ground, error));
    if (plan->ground.flags.items[plan->ground.start_column] & HM_GROUND_BLOCKED) {
        return hm_fail_input(error, "the start (%g, %g) is in an obstacle or a keep-out zone", request->start[0],
                             request->start[1]);
    }
    return HM_OK;
}

// Sets the reachable area too.
static hm_status find_candidates(const hm_prior_request *request, hm_prior_plan *plan, double *area, hm_error *error) {
    const hm_ground *ground = &plan->ground;
    hm_cost_field ways = {0};
    const hm_spread spread = {.map = request->twin ? plan->voxels : request->map,
                              .ground = ground,
                              .ways = &ways,
                              .farthest = INFINITY,
                              .least_spacing =
                                  request->planning.strategy == HM_AS_PUBLISHED ? published_spacing : least_spacing,
                              .about = request->candidates};
    const bool fits = hm_find_cost_field(ground, ground->start_column, SIZE_MAX, &ways) &&
                      hm_add_candidate(&plan->candidates, ground->start_column, request->start) &&
                      hm_spread_candidates(&spread, &plan->candidates);
    *area = 0;
    for (size_t column = 0; column < ways.count; column++) {
        *area += ways.items[column] != HM_UNREACHED ? ground->columns.cell * ground->columns.cell : 0;
    }
    hm_array_free(&ways);
    HM_TRY(fits ? HM_OK : hm_fail_memory(error));
    return plan->candidates.columns.count > 1 ? HM_OK
                                              : hm_fail_input(error,
                                                              "a robot of %g m radius cannot leave the start; choose "
                                                              "one on open floor, or a smaller `robot-radius`",
                                                              request->planning.robot_radius);
}

static hm_status sample(const hm_prior_request *request, hm_prior_plan *plan, const hm_sampling *sampling,
                        hm_error *error) {
    if (request->is_flat) {
        hm_sample_plane(&plan->ground, sampling, &plan->targets);
    } else if (request->twin) {
        return hm_sample_twin(request->twin, request->start, sampling, &plan->targets, error);
    } else {
        hm_sample_map(&plan->ground, sampling, &plan->targets);
    }
    return HM_OK;
}

static hm_status find_targets(hm_context *context, const hm_prior_request *request, double area, hm_prior_plan *plan,
                              hm_error *error) {
    const hm_rules everywhere = hm_default_rules();
    HM_TRY(request->is_flat ? hm_flatten_ground(context, &plan->ground, &plan->flat, error) : HM_OK);
    const hm_map *solid = request->twin ? plan->voxels : request->map;
    plan->targets.map = request->is_flat ? plan->flat : solid;
    plan->targets.base = hm_lattice_place(plan->targets.map->resolution, request->start).node;
    hm_sampling sampling = {&request->planning.scope, request->counts_shell,
                            (size_t)fmin(fmax(TARGET_DENSITY * area, FEWEST_TARGETS), MOST_TARGETS), HM_FOR_SURFACE,
                            request->wanted};
    HM_TRY(sample(request, plan, &sampling, error));
    if (plan->targets.aims.count == 0) {
        return hm_fail_input(error, "there is no equipment to scan%s",
                             request->counts_shell ? " in the searched space"
                                                   : "; to scan the building itself, add `count-shell`");
    }
    sampling.purpose = HM_FOR_NAMING;
    HM_TRY(request->twin && !request->is_flat ? sample(request, plan, &sampling, error) : HM_OK);
    return request->min_overlap > 0
               ? sample(request, plan, &(hm_sampling){&everywhere, true, OVERLAP_TARGETS, HM_FOR_OVERLAP, NULL}, error)
               : HM_OK;
}

// The parts are equal rectangles of the reachable floor's bounds. Returns how many have a candidate.
static size_t divide(const hm_prior_request *request, hm_prior_plan *plan) {
    const hm_point_list *positions = &plan->candidates.positions;
    hm_box bounds = hm_box_empty();
    for (size_t i = 0; i < positions->count; i++) {
        hm_box_add(&bounds, positions->items[i].at);
    }
    uint64_t used = 0;
    for (size_t i = 0; i < positions->count; i++) {
        int part[2];
        for (int axis = 0; axis < 2; axis++) {
            part[axis] = (int)(request->parts[axis] * (positions->items[i].at[axis] - bounds.min[axis]) /
                               (bounds.max[axis] - bounds.min[axis] + 1e-3));
        }
        plan->parts.items[i] = (uint8_t)(part[1] * request->parts[0] + part[0]);
        used |= (uint64_t)1 << plan->parts.items[i];
    }
    return (size_t)hm_count_bits(used);
}

static hm_status choose(hm_context *context, const hm_prior_request *request, hm_prior_plan *plan, hm_error *error) {
    const hm_views *views = &plan->views;
    if (!hm_array_resize(&plan->attainable, views->words) || !hm_array_resize(&plan->parts, views->count)) {
        return hm_fail_memory(error);
    }
    memset(plan->attainable.items, 0, views->words * sizeof *plan->attainable.items);
    for (size_t station = 0; station < views->count; station++) {
        hm_views_cover(views, station, plan->attainable.items);
    }
    const size_t parts = divide(request, plan), most = request->count ? request->count : HM_MAX_PLANNED;
    const hm_demand demand = {.most = most,
                              .enough = request->coverage > 0
                                            ? request->coverage * hm_views_worth(views, plan->attainable.items, NULL)
                                            : INFINITY,
                              .least_gain = request->planning.least_gain,
                              .fixes_first = !request->first_is_free,
                              .min_overlap = request->min_overlap,
                              .parts = plan->parts.items,
                              .most_in_part = (most + parts - 1) / parts,
                              .refines = request->planning.strategy != HM_AS_PUBLISHED};
    HM_TRY(hm_choose_stations(context->pool, views, &demand, &plan->stations, error));
    return hm_route_stations(context->pool, demand.refines, plan, error);
}

hm_status hm_plan_prior(hm_context *context, const hm_prior_request *request, hm_prior_plan *plan, hm_error *error) {
    hm_sensor sensor = request->planning.sensor;
    double area = 0;
    HM_TRY(request->planning.has_sensor ? HM_OK : hm_sensor_preset("blk360", &sensor, error));
    if (request->parts[0] * request->parts[1] > HM_MAX_PARTS) {
        return hm_fail(error, HM_ERROR_LIMIT, "a hall can be divided into %d parts", HM_MAX_PARTS);
    }
    HM_TRY(survey(context, request, plan, error));
    HM_TRY(find_candidates(request, plan, &area, error));
    HM_TRY(find_targets(context, request, area, plan, error));
    HM_TRY(hm_views_cast(context, &plan->targets, &plan->candidates.positions, &sensor, &request->planning.quality,
                         &plan->views, error));
    return choose(context, request, plan, error);
}

void hm_prior_plan_free(hm_prior_plan *plan) {
    for (size_t i = 0; i < plan->paths.count; i++) {
        hm_array_free(&plan->paths.items[i]);
    }
    hm_array_free(&plan->paths);
    hm_array_free(&plan->stations);
    hm_array_free(&plan->parts);
    hm_array_free(&plan->attainable);
    hm_array_free(&plan->views.bits);
    hm_targets_free(&plan->targets);
    hm_candidates_free(&plan->candidates);
    hm_ground_free(&plan->ground);
    hm_map_destroy(plan->flat);
    hm_map_destroy(plan->voxels);
}
