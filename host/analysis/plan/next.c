// Looks for stations in a neighbourhood of the robot, which grows while it has too few candidates or none that gains.
#include "host/analysis/plan/next.h"

#include "base/options.h"
#include "host/analysis/plan/reasons.h"
#include "host/analysis/plan/strategies.h"

// A neighbourhood with fewer is widened without a look at them.
enum { FEWEST_CANDIDATES = 20 };

static double longest_travel(const hm_station_search *search) {
    double longest = 0;
    for (size_t column = 0; column < search->costs.count; column++) {
        if (search->costs.items[column] != HM_UNREACHED) {
            longest = fmax(longest, hm_travel_distance(&search->ground, &search->costs, column));
        }
    }
    return longest;
}

static hm_status offer_best_candidates(hm_station_search *search, hm_error *error) {
    if (search->request->planning->strategy == HM_AS_PUBLISHED) {
        return hm_offer_as_published(search, error);
    }
    return hm_offer_by_surface(search, error);
}

static hm_status widen_until_found(hm_station_search *search, hm_error *error) {
    const double longest = longest_travel(search);
    bool covers_all_ground = false;
    while (!covers_all_ground && search->stations->count == 0) {
        covers_all_ground = search->candidate_options.farthest >= longest;
        hm_candidates_truncate(&search->candidates, 0);
        HM_TRY_ALLOC(hm_spread_candidates(&search->candidate_options, &search->candidates), error);

        const size_t fewest = covers_all_ground ? 1 : FEWEST_CANDIDATES;
        if (search->candidates.columns.count >= fewest) {
            HM_TRY(offer_best_candidates(search, error));
        }
        search->candidate_options.farthest *= 2;
    }
    return HM_OK;
}

static hm_status run_search(hm_station_search *search, hm_error *error) {
    if (search->request->planning->strategy == HM_BY_FRONTIER) {
        HM_TRY(hm_offer_by_frontier(search, error));
    } else {
        HM_TRY(widen_until_found(search, error));
    }
    return hm_explain_stations(search, error);
}

hm_status hm_find_next(hm_context *context, const hm_next_request *request, hm_stations *stations, hm_error *error) {
    hm_station_search search;
    hm_status status = hm_station_search_begin(&search, context, request, stations, error);
    if (status == HM_OK) {
        status = run_search(&search, error);
    }
    hm_station_search_free(&search);
    return status;
}

hm_status hm_next(hm_context *context, const hm_map *map, const hm_next_options *options, hm_stations **stations,
                  hm_error *error) {
    hm_next_options chosen = hm_default_next_options();
    hm_copy_sized(&chosen, options);
    const bool has_valid_count = chosen.count >= 1 && chosen.count <= HM_MAX_STATIONS;
    const bool has_valid_radius = chosen.robot_radius >= 0 && chosen.robot_radius <= HM_MAX_ROBOT_RADIUS;
    if (!has_valid_count || !has_valid_radius) {
        return hm_fail_input(error, "count must be from 1 to %d, and robot_radius from 0 to %d m", HM_MAX_STATIONS,
                             HM_MAX_ROBOT_RADIUS);
    }

    hm_planning planning = hm_default_planning();
    planning.robot_radius = chosen.robot_radius;
    planning.has_sensor = chosen.sensor != NULL;
    HM_TRY(hm_sensor_copy_checked(chosen.sensor, &planning.sensor, error));

    hm_stations *found = calloc(1, sizeof *found);
    HM_TRY_ALLOC(found, error);
    const hm_next_request request = {
        .planning = &planning, .map = map, .from = chosen.from, .count = (size_t)chosen.count};
    const hm_status status = hm_find_next(context, &request, found, error);
    if (status != HM_OK) {
        hm_stations_destroy(found);
        return status;
    }

    *stations = found;
    return HM_OK;
}
