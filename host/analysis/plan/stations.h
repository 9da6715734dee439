// The stations that are offered for the next scan.
#ifndef HM_HOST_ANALYSIS_PLAN_STATIONS_H
#define HM_HOST_ANALYSIS_PLAN_STATIONS_H

#include "base/geometry.h"
#include "base/json.h"
#include "hallmap/plan.h"

// It begins as zeros.
struct hm_stations {
    size_t count;
    hm_station list[HM_MAX_STATIONS];     // the best first
    hm_point_list paths[HM_MAX_STATIONS]; // to each station, from the scanner's present position
    hm_next_reason reason;                // why there are none, or only short moves
    char message[320];                    // the reason and its remedy in words, or empty
};

// Frees the paths, and leaves no station and no reason. The struct itself is the caller's.
void hm_stations_free(hm_stations *stations);

// Adds `stations` to an answer, and `reason` if there is one. False where memory runs out.
bool hm_stations_add_json(const hm_stations *stations, cJSON *answer);

#endif
