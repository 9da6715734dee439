// Looks for stations in a neighbourhood of the robot, which grows while it has too few candidates or none that gains.
#include "host/analysis/plan/next.h"

#include "base/options.h"

enum { CANDIDATES = 300, PUBLISHED_CANDIDATES = 100, FEWEST_CANDIDATES = 20 };

static const double least_spacing = 0.5;

hm_status hm_search_offer(hm_search *search, size_t column, hm_station station, hm_error *error) {
    hm_point_list *path = &search->stations->paths[search->stations->count];
    if (!hm_path_to(&search->ground, &search->ways, column, path)) {
        return hm_fail_memory(error);
    }
    memcpy(path->items[0].at, search->ground.start, sizeof search->ground.start);
    hm_ground_station(&search->ground, column, station.position);
    station.travel = hm_path_length(path);
    search->stations->list[search->stations->count++] = station;
    return HM_OK;
}

static bool list_visited(hm_search *search) {
    const hm_history *history = &search->scanned->history;
    const hm_point_list *taken = search->request->taken;
    bool fits = true;
    for (size_t i = 0; i < history->sensor_origins.count && fits; i++) {
        const double *at = history->sensor_origins.items[i].position;
        fits = hm_array_push(&search->visited, ((hm_point){{at[0], at[1], at[2]}}));
    }
    for (size_t i = 0; taken && i < taken->count && fits; i++) {
        fits = hm_array_push(&search->visited, taken->items[i]);
    }
    return fits;
}

// A 2D lidar will show nothing outside its plane, whatever band was asked for.
static void choose_band(hm_search *search) {
    const hm_ground *ground = &search->ground;
    const hm_planning *planning = search->request->planning;
    search->scans_in_plane =
        ground->is_planar &&
        (!planning->has_sensor || search->sensor.max_elevation - search->sensor.min_elevation < HM_DEGREE);
    if (!search->scans_in_plane) {
        memcpy(search->band, planning->band, sizeof search->band);
        return;
    }

    const double edge = search->request->map->resolution;
    const double layer[3] = {ground->start[0], ground->start[1],
                             (double)hm_lattice_voxel(edge, ground->start[2]) * edge};
    search->band[0] = hm_ground_height_of(ground, layer);
    search->band[1] = search->band[0] + edge;

    // A target counts as in view wherever in that layer it lies.
    search->sensor.min_elevation = -HM_PI / 2;
    search->sensor.max_elevation = HM_PI / 2;
}

static hm_status begin(hm_search *search, hm_error *error) {
    const hm_next_request *request = search->request;
    const hm_planning *planning = request->planning;
    const hm_history *history = &request->map->history;
    if (history->scans == 0 && !request->from) {
        return hm_fail_input(error, "the map has no scan yet, so no ground is known; take one where the robot stands");
    }
    const double *from = request->from ? request->from : history->last_position;
    const hm_ground_options options = hm_ground_options_for(planning);
    search->sensor = planning->has_sensor || history->scans == 0 ? planning->sensor : history->last_sensor;
    HM_TRY(hm_lattice_check(from, error));
    HM_TRY(hm_ground_find(search->context, request->map, from, &options, &search->ground, error));
    choose_band(search);
    search->spread = (hm_spread){.map = request->map,
                                 .ground = &search->ground,
                                 .ways = &search->ways,
                                 .farthest = planning->neighbourhood,
                                 .least_spacing = least_spacing,
                                 .about = planning->strategy == HM_AS_PUBLISHED ? PUBLISHED_CANDIDATES : CANDIDATES,
                                 .shunned = {&search->visited, request->unreachable},
                                 .within = &planning->scope.search};
    return hm_find_cost_field(&search->ground, search->ground.start_column, SIZE_MAX, &search->ways) &&
                   list_visited(search)
               ? HM_OK
               : hm_fail_memory(error);
}

static hm_status widen_until_found(hm_search *search, hm_error *error) {
    double farthest = 0;
    for (size_t column = 0; column < search->ways.count; column++) {
        farthest = search->ways.items[column] == HM_UNREACHED
                       ? farthest
                       : fmax(farthest, hm_way_length(&search->ground, &search->ways, column));
    }
    for (bool is_all = false; !is_all && search->stations->count == 0; search->spread.farthest *= 2) {
        is_all = search->spread.farthest >= farthest;
        search->candidates.columns.count = search->candidates.positions.count = 0;
        HM_TRY(hm_spread_candidates(&search->spread, &search->candidates) ? HM_OK : hm_fail_memory(error));
        if (search->candidates.columns.count >= (is_all ? 1 : FEWEST_CANDIDATES)) {
            HM_TRY((search->request->planning->strategy == HM_AS_PUBLISHED ? hm_offer_as_published
                                                                           : hm_offer_by_surface)(search, error));
        }
    }
    return HM_OK;
}

hm_status hm_find_next(hm_context *context, const hm_next_request *request, hm_stations *stations, hm_error *error) {
    hm_search search = {.context = context,
                        .request = request,
                        .scanned = request->scanned ? request->scanned : request->map,
                        .stations = stations};
    hm_status status = begin(&search, error);
    if (status == HM_OK) {
        status =
            (request->planning->strategy == HM_BY_FRONTIER ? hm_offer_by_frontier : widen_until_found)(&search, error);
    }
    if (status == HM_OK) {
        status = hm_search_explain(&search, error);
    }
    hm_candidates_free(&search.candidates);
    hm_array_free(&search.visited);
    hm_array_free(&search.ways);
    hm_ground_free(&search.ground);
    return status;
}

void hm_stations_free(hm_stations *stations) {
    for (size_t i = 0; i < HM_MAX_STATIONS; i++) {
        hm_array_free(&stations->paths[i]);
    }
    stations->count = 0;
    stations->reason = HM_NEXT_NO_REASON;
    stations->message[0] = '\0';
}

hm_status hm_next(hm_context *context, const hm_map *map, const hm_next_options *options, hm_stations **stations,
                  hm_error *error) {
    hm_next_options chosen = hm_default_next_options();
    hm_copy_sized(&chosen, options);
    if (chosen.count < 1 || chosen.count > HM_MAX_STATIONS ||
        !(chosen.robot_radius >= 0 && chosen.robot_radius <= HM_MAX_ROBOT_RADIUS)) {
        return hm_fail_input(error, "count must be from 1 to %d, and robot_radius from 0 to %d m", HM_MAX_STATIONS,
                             HM_MAX_ROBOT_RADIUS);
    }
    hm_planning planning = hm_default_planning();
    planning.robot_radius = chosen.robot_radius;
    planning.has_sensor = chosen.sensor != NULL;
    HM_TRY(hm_sensor_adopt(chosen.sensor, &planning.sensor, error));
    hm_stations *found = calloc(1, sizeof *found);
    const hm_next_request request = {
        .planning = &planning, .map = map, .from = chosen.from, .count = (size_t)chosen.count};
    const hm_status status = found ? hm_find_next(context, &request, found, error) : hm_fail_memory(error);
    if (status != HM_OK) {
        hm_stations_destroy(found);
        return status;
    }
    *stations = found;
    return HM_OK;
}

size_t hm_stations_count(const hm_stations *stations) {
    return stations->count;
}

const hm_station *hm_stations_at(const hm_stations *stations, size_t index) {
    return index < stations->count ? &stations->list[index] : NULL;
}

hm_next_reason hm_stations_reason(const hm_stations *stations, const char **message) {
    if (message) {
        *message = stations->message;
    }
    return stations->reason;
}

void hm_stations_destroy(hm_stations *stations) {
    if (stations) {
        hm_stations_free(stations);
        free(stations);
    }
}
