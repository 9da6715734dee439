// Sets up the search for the next stations, and collects its result.
#include "host/analysis/plan/station_search.h"

#include <assert.h>

// About so many candidates, by our strategies and by the published one.
enum { CANDIDATES = 300, PUBLISHED_CANDIDATES = 100 };

// In metres, between candidates.
static const double least_spacing = 0.5;

// False where memory runs out.
static bool list_visited(hm_station_search *search) {
    const hm_history *history = &search->scanned->history;
    for (size_t i = 0; i < history->sensor_origins.count; i++) {
        const double *at = history->sensor_origins.items[i].position;
        if (!hm_array_push(&search->visited, ((hm_point){{at[0], at[1], at[2]}}))) {
            return false;
        }
    }

    const hm_point_list *taken = search->request->taken;
    for (size_t i = 0; taken && i < taken->count; i++) {
        if (!hm_array_push(&search->visited, taken->items[i])) {
            return false;
        }
    }
    return true;
}

// A 2D lidar will show nothing outside its plane, whatever band was asked for.
static void choose_band(hm_station_search *search) {
    const hm_ground *ground = &search->ground;
    const hm_planning *planning = search->request->planning;
    const bool is_2d_sensor = search->sensor.max_elevation - search->sensor.min_elevation < HM_DEGREE;
    search->scans_in_plane = ground->is_planar && (!planning->has_sensor || is_2d_sensor);
    if (!search->scans_in_plane) {
        memcpy(search->band, planning->band, sizeof search->band);
        return;
    }

    // The band is the scanner's own layer of voxels.
    const double edge = search->request->map->resolution;
    const double layer_bottom = (double)hm_lattice_voxel(edge, ground->start[2]) * edge;
    search->band[0] = hm_ground_height_of(ground, (const double[3]){ground->start[0], ground->start[1], layer_bottom});
    search->band[1] = search->band[0] + edge;

    // A target counts as in view wherever in that layer it lies.
    search->sensor.min_elevation = -HM_PI / 2;
    search->sensor.max_elevation = HM_PI / 2;
}

hm_status hm_station_search_begin(hm_station_search *search, hm_context *context, const hm_next_request *request,
                                  hm_stations *stations, hm_error *error) {
    const hm_planning *planning = request->planning;
    const hm_history *history = &request->map->history;
    *search = (hm_station_search){.context = context,
                                  .request = request,
                                  .scanned = request->scanned ? request->scanned : request->map,
                                  .sensor = planning->has_sensor || history->scans == 0 ? planning->sensor
                                                                                        : history->last_sensor,
                                  .stations = stations};
    if (history->scans == 0 && !request->from) {
        return hm_fail_input(error, "the map has no scan yet, so no ground is known; take one where the robot stands");
    }

    const double *from = request->from ? request->from : history->last_position;
    const hm_ground_options options = hm_ground_options_for(planning);
    HM_TRY(hm_lattice_check(from, error));
    HM_TRY(hm_ground_find(context, request->map, from, &options, &search->ground, error));
    HM_TRY_ALLOC(hm_find_cost_field(&search->ground, search->ground.start_column, SIZE_MAX, &search->costs), error);
    HM_TRY_ALLOC(list_visited(search), error);
    choose_band(search);

    search->candidate_options = (hm_candidate_options){
        .map = request->map,
        .ground = &search->ground,
        .costs = &search->costs,
        .farthest = planning->neighbourhood,
        .least_spacing = least_spacing,
        .wanted_count = planning->strategy == HM_AS_PUBLISHED ? PUBLISHED_CANDIDATES : CANDIDATES,
        .avoided = {&search->visited, request->unreachable},
        .within = &planning->scope.search};
    return HM_OK;
}

void hm_station_search_free(hm_station_search *search) {
    hm_candidates_free(&search->candidates);
    hm_array_free(&search->visited);
    hm_array_free(&search->costs);
    hm_ground_free(&search->ground);
}

hm_status hm_offer_station(hm_station_search *search, size_t column, hm_station station, hm_error *error) {
    hm_stations *stations = search->stations;
    assert(stations->count < HM_MAX_STATIONS && search->costs.items[column] != HM_UNREACHED);

    // The path begins where the scanner is, which need not be the middle of its column.
    hm_point_list *path = &stations->paths[stations->count];
    HM_TRY_ALLOC(hm_path_to(&search->ground, &search->costs, column, path), error);
    memcpy(path->items[0].at, search->ground.start, sizeof search->ground.start);

    hm_ground_station(&search->ground, column, station.position);
    station.travel = hm_path_length(path);
    stations->list[stations->count++] = station;
    return HM_OK;
}
