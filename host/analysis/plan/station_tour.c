// Orders a plan's stations by the lengths of real paths, and finds those paths.
#include "host/analysis/plan/station_tour.h"

#include <assert.h>
#include <stdatomic.h>

#include "host/analysis/navigation/tour.h"

// In metres. A leg from one part of the hall to another counts as so much longer that each part is finished before the
// next.
static const double part_change_penalty = 1e5;

// A gap that is a little too narrow in the plan may be open in the hall, where the robot finds its own paths. So a tour
// may be longer by the second factor, if it then also suits a robot whose radius is smaller by the first.
static const double smaller_radius_share = 2.0 / 3, detour_allowance = 1.03;

// The index of the start among the candidates.
enum { START = 0 };

typedef struct tour_planner {
    hm_pool *pool;
    hm_prior_plan *plan;
    size_t *nodes; // the candidates that the tour visits: the start, and the other stations
    size_t count;
    double *lengths; // between the nodes, count x count
    size_t *order;   // indices of nodes

    // For the robot with the smaller radius.
    hm_ground roomier_ground;
    double *roomier_lengths;
    size_t *other_order;
} tour_planner;

// The lengths between a tour's nodes on one ground, as they are being measured.
typedef struct length_matrix {
    const tour_planner *tour;
    const hm_ground *ground;
    double *lengths;
    atomic_bool exhausted;
} length_matrix;

// Fills in the lengths between one node and those after it. False where memory runs out.
static bool measure_from(const length_matrix *matrix, size_t node, hm_cost_field *costs) {
    const tour_planner *tour = matrix->tour;
    const size_t *columns = tour->plan->candidates.columns.items;
    const uint8_t *parts = tour->plan->parts.items;
    const size_t from = tour->nodes[node];
    if (!hm_find_cost_field(matrix->ground, columns[from], SIZE_MAX, costs)) {
        return false;
    }

    for (size_t other = node + 1; other < tour->count; other++) {
        const size_t to = tour->nodes[other];
        const double penalty = parts[from] != parts[to] ? part_change_penalty : 0;
        const double length = hm_travel_distance(matrix->ground, costs, columns[to]) + penalty;
        matrix->lengths[node * tour->count + other] = length;
        matrix->lengths[other * tour->count + node] = length;
    }
    return true;
}

static void measure_from_nodes(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    length_matrix *matrix = user;
    hm_cost_field costs = {0};
    for (size_t node = begin; node < end; node++) {
        if (!measure_from(matrix, node, &costs)) {
            matrix->exhausted = true;
        }
    }
    hm_array_free(&costs);
}

// Returns a new matrix of the lengths between the nodes, or null where memory runs out.
static double *measure_lengths(const tour_planner *tour, const hm_ground *ground) {
    length_matrix matrix = {
        .tour = tour, .ground = ground, .lengths = calloc(tour->count * tour->count, sizeof(double))};
    if (!matrix.lengths) {
        return NULL;
    }

    hm_parallel_for(tour->pool, tour->count - 1, 1, measure_from_nodes, &matrix);
    if (matrix.exhausted) {
        free(matrix.lengths);
        return NULL;
    }
    return matrix.lengths;
}

// Takes the best order for the smaller robot if the allowance permits, or else the best for the mean of both robots'
// lengths if it permits that.
static hm_status allow_for_narrow_gaps(tour_planner *tour, hm_error *error) {
    enum { ATTEMPTS = 2 };
    const size_t count = tour->count;
    HM_TRY_ALLOC(hm_ground_for_smaller_robot(&tour->plan->ground, smaller_radius_share, &tour->roomier_ground), error);
    tour->roomier_lengths = measure_lengths(tour, &tour->roomier_ground);
    tour->other_order = calloc(count, sizeof *tour->other_order);
    HM_TRY_ALLOC(tour->roomier_lengths && tour->other_order, error);

    // The allowance is a share of the real length, without the penalties.
    const double shortest = hm_tour_length(tour->lengths, count, tour->order);
    const double longest = shortest + (detour_allowance - 1) * fmod(shortest, part_change_penalty);
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
        HM_TRY_ALLOC(hm_order_tour(tour->roomier_lengths, count, true, tour->other_order), error);
        if (hm_tour_length(tour->lengths, count, tour->other_order) <= longest) {
            memcpy(tour->order, tour->other_order, count * sizeof *tour->order);
            break;
        }

        for (size_t i = 0; i < count * count; i++) {
            tour->roomier_lengths[i] = (tour->roomier_lengths[i] + tour->lengths[i]) / 2;
        }
    }
    return HM_OK;
}

static hm_status order_stations(tour_planner *tour, bool refines, hm_error *error) {
    hm_chosen *stations = &tour->plan->stations;
    tour->nodes = calloc(stations->count + 1, sizeof *tour->nodes);
    tour->order = calloc(stations->count + 1, sizeof *tour->order);
    HM_TRY_ALLOC(tour->nodes && tour->order, error);
    tour->nodes[tour->count++] = START;
    for (size_t i = 0; i < stations->count; i++) {
        if (stations->items[i] != START) {
            tour->nodes[tour->count++] = stations->items[i];
        }
    }

    tour->lengths = measure_lengths(tour, &tour->plan->ground);
    HM_TRY_ALLOC(tour->lengths, error);
    HM_TRY_ALLOC(hm_order_tour(tour->lengths, tour->count, refines, tour->order), error);
    if (refines) {
        HM_TRY(allow_for_narrow_gaps(tour, error));
    }

    // The start is skipped unless it is a station.
    assert(tour->count == stations->count || tour->count == stations->count + 1);
    const size_t skipped = tour->count - stations->count;
    for (size_t i = 0; i < stations->count; i++) {
        stations->items[i] = tour->nodes[tour->order[skipped + i]];
    }
    return HM_OK;
}

typedef struct path_finder {
    const hm_prior_plan *plan;
    atomic_bool exhausted;
} path_finder;

// Finds the path to one station. False where memory runs out.
static bool find_path(const hm_prior_plan *plan, size_t station, hm_cost_field *costs) {
    const hm_candidates *candidates = &plan->candidates;
    const size_t from = station > 0 ? plan->stations.items[station - 1] : START;
    const size_t goal = candidates->columns.items[plan->stations.items[station]];
    hm_point_list *path = &plan->paths.items[station];
    if (!hm_find_cost_field(&plan->ground, candidates->columns.items[from], goal, costs) ||
        !hm_path_to(&plan->ground, costs, goal, path)) {
        return false;
    }

    path->items[0] = candidates->positions.items[from]; // the start need not be in the middle of its column
    return true;
}

static void find_paths(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    path_finder *finder = user;
    hm_cost_field costs = {0};
    for (size_t station = begin; station < end; station++) {
        if (!find_path(finder->plan, station, &costs)) {
            finder->exhausted = true;
        }
    }
    hm_array_free(&costs);
}

hm_status hm_order_stations(hm_pool *pool, bool refines, hm_prior_plan *plan, hm_error *error) {
    tour_planner tour = {.pool = pool, .plan = plan};
    const hm_status status = order_stations(&tour, refines, error);
    free(tour.nodes);
    free(tour.lengths);
    free(tour.order);
    hm_array_free(&tour.roomier_ground.flags);
    free(tour.roomier_lengths);
    free(tour.other_order);
    HM_TRY(status);

    HM_TRY_ALLOC(hm_array_resize(&plan->paths, plan->stations.count), error);
    memset(plan->paths.items, 0, plan->paths.count * sizeof *plan->paths.items);
    path_finder finder = {.plan = plan};
    hm_parallel_for(pool, plan->stations.count, 1, find_paths, &finder);
    if (finder.exhausted) {
        return hm_fail_memory(error);
    }
    return HM_OK;
}
