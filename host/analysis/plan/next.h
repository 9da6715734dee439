// The next-best-scan phase.
#ifndef HM_HOST_ANALYSIS_PLAN_NEXT_H
#define HM_HOST_ANALYSIS_PLAN_NEXT_H

#include "hallmap/plan.h"
#include "host/analysis/plan/candidates.h"
#include "host/analysis/plan/options.h"

// The lists may be null.
typedef struct hm_next_request {
    const hm_planning *planning;
    const hm_map *map;     // the dynamic model: all that is known
    const hm_map *scanned; // the static one: what the scanner has covered. Null: the map itself
    const double *from;    // null: where the last scan was taken
    size_t count;
    const hm_point_list *taken;       // stations that other robots are about to scan from
    const hm_point_list *unreachable; // as robots have reported
    const hm_point_list *findings;    // voxels of those that are not confirmed yet
} hm_next_request;

// It begins as zeros, and is freed even after a failure.
struct hm_stations {
    size_t count;
    hm_station list[HM_MAX_STATIONS];
    hm_point_list paths[HM_MAX_STATIONS];
    hm_next_reason reason;
    char message[320];
};

hm_status hm_find_next(hm_context *context, const hm_next_request *request, hm_stations *stations, hm_error *error);
void hm_stations_free(hm_stations *stations);

// answers.c: adds `stations`, and `reason` if there is one.
bool hm_stations_add_json(const hm_stations *stations, cJSON *answer);

// A search in progress, for the strategies.
typedef struct hm_search {
    hm_context *context;
    const hm_next_request *request;
    const hm_map *scanned;
    hm_sensor sensor;
    bool scans_in_plane; // the sensor is the 2D lidar that made the map
    double band[2];      // the heights over the floor that count
    hm_ground ground;
    hm_cost_field ways;
    hm_point_list visited; // where the scanner has stood, or is about to
    hm_spread spread;
    hm_candidates candidates;
    double lasting_gaps; // the worth of the gaps that scans from nearby did not close
    hm_stations *stations;
} hm_search;

// Adds a station on a column that was reached, and fills in its position, path and travel.
hm_status hm_search_offer(hm_search *search, size_t column, hm_station station, hm_error *error);
// surface.c, published.c and frontier.c: each offers the best of the candidates.
hm_status hm_offer_by_surface(hm_search *search, hm_error *error);
hm_status hm_offer_as_published(hm_search *search, hm_error *error);
hm_status hm_offer_by_frontier(hm_search *search, hm_error *error);

// surface.c: the position and surface of the one among these that would show the most. All zeros if none shows any.
hm_status hm_find_most_surface(hm_search *search, const hm_point_list *positions, hm_station *best, hm_error *error);
// reasons.c: gives the stations of a finished search their reason, if there are none or all are short moves.
hm_status hm_search_explain(hm_search *search, hm_error *error);

#endif
