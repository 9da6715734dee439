// A request for the next stations, and the state that the strategies share while they answer it.
#ifndef HM_HOST_ANALYSIS_PLAN_STATION_SEARCH_H
#define HM_HOST_ANALYSIS_PLAN_STATION_SEARCH_H

#include "host/analysis/plan/candidates.h"
#include "host/analysis/plan/options.h"
#include "host/analysis/plan/stations.h"

typedef struct hm_next_request {
    const hm_planning *planning;
    const hm_map *map;     // the dynamic model: all that is known
    const hm_map *scanned; // the static model: what the scanner has covered. Null for the dynamic one
    const double *from;    // the scanner's x, y and z. Null for where the last scan was taken
    size_t count;          // the most stations to offer, up to HM_MAX_STATIONS

    // Each of these lists may be null.
    const hm_point_list *taken;       // stations that other robots are about to scan from
    const hm_point_list *unreachable; // places that robots have reported so
    const hm_point_list *findings;    // voxels of the findings that are not confirmed yet
} hm_next_request;

// It refers to its own members, and so must not be copied.
typedef struct hm_station_search {
    hm_context *context;
    const hm_next_request *request;
    const hm_map *scanned; // the static model; never null
    hm_sensor sensor;      // the one that will scan
    bool scans_in_plane;   // that sensor is the 2D lidar that made the map
    double band[2];        // the heights over the floor between which anything counts as gain
    hm_ground ground;
    hm_cost_field costs;   // from the robot
    hm_point_list visited; // first the static model's sensor origins, then where scanners are about to stand
    hm_candidate_options candidate_options;
    hm_candidates candidates;
    double lasting_gaps;   // the square metres that the gaps stand for which scans from nearby did not close
    hm_stations *stations; // the result so far
} hm_station_search;

// Finds the ground and the costs for a request, but no candidates yet. The request and the stations must outlive the
// search, which the caller frees even after a failure.
hm_status hm_station_search_begin(hm_station_search *search, hm_context *context, const hm_next_request *request,
                                  hm_stations *stations, hm_error *error);

// Frees all but the stations.
void hm_station_search_free(hm_station_search *search);

// Whether fewer stations have been offered than were asked for.
static inline bool hm_wants_more_stations(const hm_station_search *search) {
    return search->stations->count < search->request->count;
}

// Appends a station on a column that was reached to the result, and fills in its position, path and travel. It fails
// only where memory runs out.
hm_status hm_offer_station(hm_station_search *search, size_t column, hm_station station, hm_error *error);

#endif
