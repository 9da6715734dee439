// Plans a round of stations in steps: the ground, the candidates, the targets, the views, the choice and the tour.
#include "host/analysis/plan/prior.h"

#include "host/analysis/plan/floor_plan.h"
#include "host/analysis/plan/map_targets.h"
#include "host/analysis/plan/station_tour.h"
#include "host/core/exchange/exchange.h"
#include "host/core/settings/fields.h"

// Targets for each square metre of reachable floor, and the bounds on their number.
enum { TARGET_DENSITY = 16, FEWEST_TARGETS = 6000, MOST_TARGETS = 60000 };
enum { OVERLAP_TARGETS = 2000 };

// In metres.
static const double published_spacing = 2, least_spacing = 0.3; // between candidates, by the published method and ours
static const double around_twin = 3;               // the robot may go this far outside a twin that has no building
static const double usual_robot_top = 0.9;         // where the request gives none
static const double floor_plan_scanner_height = 1; // a floor plan has no heights of its own

// A twin's voxels are coarser if it covers more square metres than this.
static const double large_twin_area = 6000, fine_resolution = 0.05, coarse_resolution = 0.1;

hm_prior_request hm_default_prior_request(void) {
    double parts[2];
    hm_setting_defaults(HM_SET_PARTS, parts);
    return (hm_prior_request){.planning = hm_default_planning(),
                              .parts = {(int)parts[0], (int)parts[1]},
                              .candidates = (size_t)hm_setting_default(HM_SET_CANDIDATES)};
}

// Whether a part of the building may be a floor under the start. A single mesh around the start is the building.
static bool may_have_floor(const hm_twin *twin, const hm_box *bounds, const double start[3]) {
    if (twin->objects.count == 1 && hm_box_holds(bounds, start, 0)) {
        return true;
    }

    for (size_t i = 0; i < twin->objects.count; i++) {
        const hm_box box = hm_twin_object_bounds(twin, i);
        const double under_start[3] = {start[0], start[1], box.min[2]};
        if (box.min[2] < start[2] && hm_twin_is_shell(twin, bounds, &box) && hm_box_holds(&box, under_start, 0)) {
            return true;
        }
    }
    return false;
}

static double twin_resolution(const hm_prior_request *request, const hm_box *bounds) {
    if (request->resolution > 0) {
        return request->resolution;
    }
    const double area = (bounds->max[0] - bounds->min[0]) * (bounds->max[1] - bounds->min[1]);
    return area > large_twin_area ? coarse_resolution : fine_resolution;
}

// Tries to find the ground on the twin's own floor. If there is none, the ground is zeroed again.
static hm_status find_twin_floor(hm_context *context, const double start[3], const hm_ground_options *options,
                                 hm_prior_plan *plan, bool *is_found, hm_error *error) {
    hm_ground *ground = &plan->ground;
    const hm_status status = hm_ground_find(context, plan->voxels, start, options, ground, NULL);
    if (status == HM_ERROR_MEMORY) {
        return hm_fail_memory(error);
    }

    // Walls alone do not make a floor. A start that is blocked by nothing solid is over a drop.
    *is_found = status == HM_OK && ground->flags.items[ground->start_column] != HM_GROUND_BLOCKED;
    if (!*is_found) {
        hm_ground_free(ground);
        *ground = (hm_ground){0};
    }
    return HM_OK;
}

static hm_status find_twin_ground(hm_context *context, const hm_prior_request *request, hm_ground_options options,
                                  hm_prior_plan *plan, hm_error *error) {
    const hm_box bounds = hm_twin_bounds(request->twin);
    HM_TRY(hm_map_new(twin_resolution(request, &bounds), &plan->voxels, error));
    HM_TRY(hm_twin_mark_surfaces(context, request->twin, plan->voxels, error));

    options.source = HM_AS_DESIGNED;
    options.bounds = bounds;
    bool has_floor = false;
    if (may_have_floor(request->twin, &bounds, request->start)) {
        HM_TRY(find_twin_floor(context, request->start, &options, plan, &has_floor, error));
    }
    if (has_floor) {
        return HM_OK;
    }

    // The twin has no floor, so it stands on a level one that reaches a little beyond it.
    options.level_floor_z = bounds.min[2];
    for (int axis = 0; axis < 2; axis++) {
        options.bounds.min[axis] -= around_twin;
        options.bounds.max[axis] += around_twin;
    }
    return hm_ground_find(context, plan->voxels, request->start, &options, &plan->ground, error);
}

static hm_status find_ground(hm_context *context, const hm_prior_request *request, hm_prior_plan *plan,
                             hm_error *error) {
    HM_TRY(hm_lattice_check(request->start, error));
    hm_ground_options options = hm_ground_options_for(&request->planning);
    if (options.heights[1] <= 0) {
        options.heights[1] = usual_robot_top;
    }
    options.level_floor_z = request->is_floor_plan ? request->start[2] - floor_plan_scanner_height : NAN;

    if (request->twin) {
        HM_TRY(find_twin_ground(context, request, options, plan, error));
    } else {
        HM_TRY(hm_ground_find(context, request->map, request->start, &options, &plan->ground, error));
    }

    if (plan->ground.flags.items[plan->ground.start_column] & HM_GROUND_BLOCKED) {
        return hm_fail_input(error, "the start (%g, %g) is in an obstacle or a keep-out zone", request->start[0],
                             request->start[1]);
    }
    return HM_OK;
}

// The hall in three dimensions.
static const hm_map *hall_map(const hm_prior_request *request, const hm_prior_plan *plan) {
    return request->twin ? plan->voxels : request->map;
}

// Also gives the square metres of floor that the robot can reach.
static hm_status find_candidates(const hm_prior_request *request, hm_prior_plan *plan, double *floor_area,
                                 hm_error *error) {
    const hm_ground *ground = &plan->ground;
    const bool is_as_published = request->planning.strategy == HM_AS_PUBLISHED;
    hm_cost_field costs = {0};
    const hm_candidate_options options = {.map = hall_map(request, plan),
                                          .ground = ground,
                                          .costs = &costs,
                                          .farthest = INFINITY,
                                          .least_spacing = is_as_published ? published_spacing : least_spacing,
                                          .wanted_count = request->candidates};
    const bool allocated = hm_find_cost_field(ground, ground->start_column, SIZE_MAX, &costs) &&
                           hm_add_candidate(&plan->candidates, ground->start_column, request->start) &&
                           hm_spread_candidates(&options, &plan->candidates);
    *floor_area = hm_reached_area(ground, &costs);
    hm_array_free(&costs);
    HM_TRY_ALLOC(allocated, error);

    if (plan->candidates.columns.count <= 1) {
        return hm_fail_input(error,
                             "a robot of %g m radius cannot leave the start; choose one on open floor, or a smaller "
                             "`robot-radius`",
                             request->planning.robot_radius);
    }
    return HM_OK;
}

static hm_status add_targets(const hm_prior_request *request, const hm_sampling *sampling, hm_prior_plan *plan,
                             hm_error *error) {
    if (request->has_2d_visibility) {
        hm_sample_floor_plan(&plan->ground, sampling, &plan->targets);
    } else if (request->twin) {
        HM_TRY(hm_sample_twin(request->twin, request->start, sampling, &plan->targets, error));
    } else {
        hm_sample_map(&plan->ground, sampling, &plan->targets);
    }
    return HM_OK;
}

static hm_status find_targets(hm_context *context, const hm_prior_request *request, double floor_area,
                              hm_prior_plan *plan, hm_error *error) {
    plan->targets.map = hall_map(request, plan);
    if (request->has_2d_visibility) {
        HM_TRY(hm_extrude_ground(context, &plan->ground, &plan->extruded, error));
        plan->targets.map = plan->extruded;
    }
    plan->targets.base = hm_lattice_place(plan->targets.map->resolution, request->start).node;

    hm_sampling sampling = {.scope = &request->planning.scope,
                            .counts_shell = request->counts_shell,
                            .count = (size_t)fmin(fmax(TARGET_DENSITY * floor_area, FEWEST_TARGETS), MOST_TARGETS),
                            .purpose = HM_FOR_SURFACE,
                            .wanted = request->wanted};
    HM_TRY(add_targets(request, &sampling, plan, error));
    if (plan->targets.samples.count == 0) {
        return hm_fail_input(error, "there is no equipment to scan%s",
                             request->counts_shell ? " in the searched space"
                                                   : "; to scan the building itself, add `count-shell`");
    }

    if (request->twin && !request->has_2d_visibility) {
        sampling.purpose = HM_FOR_NAMING;
        HM_TRY(add_targets(request, &sampling, plan, error));
    }

    // Registration can use any surface, whether or not it is to be scanned.
    if (request->min_overlap > 0) {
        const hm_rules everywhere = hm_default_rules();
        const hm_sampling overlap = {
            .scope = &everywhere, .counts_shell = true, .count = OVERLAP_TARGETS, .purpose = HM_FOR_OVERLAP};
        HM_TRY(add_targets(request, &overlap, plan, error));
    }
    return HM_OK;
}

static hm_status find_attainable(hm_prior_plan *plan, hm_error *error) {
    const hm_views *views = &plan->views;
    HM_TRY_ALLOC(hm_array_resize(&plan->attainable, views->words), error);
    memset(plan->attainable.items, 0, views->words * sizeof *plan->attainable.items);
    for (size_t candidate = 0; candidate < views->count; candidate++) {
        hm_views_cover(views, candidate, plan->attainable.items);
    }
    return HM_OK;
}

// The parts are equal rectangles of the candidates' bounds. Returns how many of them have a candidate.
static size_t assign_parts(const hm_prior_request *request, hm_prior_plan *plan) {
    static const double padding = 1e-3; // metres, which keep the farthest candidates in the last part
    const hm_point_list *positions = &plan->candidates.positions;
    hm_box bounds = hm_box_empty();
    for (size_t i = 0; i < positions->count; i++) {
        hm_box_add(&bounds, positions->items[i].at);
    }

    uint64_t used = 0;
    for (size_t i = 0; i < positions->count; i++) {
        int part[2];
        for (int axis = 0; axis < 2; axis++) {
            const double offset = positions->items[i].at[axis] - bounds.min[axis];
            part[axis] = (int)(request->parts[axis] * offset / (bounds.max[axis] - bounds.min[axis] + padding));
        }
        plan->parts.items[i] = (uint8_t)(part[1] * request->parts[0] + part[0]);
        used |= (uint64_t)1 << plan->parts.items[i];
    }
    return (size_t)hm_count_bits(used);
}

static hm_status choose_stations(hm_pool *pool, const hm_prior_request *request, bool refines, hm_prior_plan *plan,
                                 hm_error *error) {
    HM_TRY(find_attainable(plan, error));
    const double attainable_area = hm_views_area(&plan->views, plan->attainable.items, NULL);

    HM_TRY_ALLOC(hm_array_resize(&plan->parts, plan->views.count), error);
    const size_t parts = assign_parts(request, plan);

    const size_t most = request->count > 0 ? request->count : HM_MAX_PLANNED;
    const hm_choice_constraints constraints = {.most = most,
                                               .enough = request->coverage > 0 ? request->coverage * attainable_area
                                                                               : INFINITY,
                                               .least_gain = request->planning.least_gain,
                                               .fixes_first = !request->first_is_free,
                                               .min_overlap = request->min_overlap,
                                               .parts = plan->parts.items,
                                               .most_in_part = (most + parts - 1) / parts,
                                               .refines = refines};
    return hm_choose_stations(pool, &plan->views, &constraints, &plan->stations, error);
}

hm_status hm_plan_prior(hm_context *context, const hm_prior_request *request, hm_prior_plan *plan, hm_error *error) {
    hm_sensor sensor = request->planning.sensor;
    if (!request->planning.has_sensor) {
        HM_TRY(hm_sensor_preset("blk360", &sensor, error));
    }
    if (request->parts[0] * request->parts[1] > HM_MAX_PARTS) {
        return hm_fail(error, HM_ERROR_LIMIT, "a hall can be divided into %d parts", HM_MAX_PARTS);
    }

    double floor_area = 0;
    HM_TRY(find_ground(context, request, plan, error));
    HM_TRY(find_candidates(request, plan, &floor_area, error));
    HM_TRY(find_targets(context, request, floor_area, plan, error));
    HM_TRY(hm_views_cast(context, &plan->targets, &plan->candidates.positions, &sensor, &request->planning.quality,
                         &plan->views, error));

    const bool refines = request->planning.strategy != HM_AS_PUBLISHED;
    HM_TRY(choose_stations(context->pool, request, refines, plan, error));
    return hm_order_stations(context->pool, refines, plan, error);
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
    hm_map_destroy(plan->extruded);
    hm_map_destroy(plan->voxels);
}
