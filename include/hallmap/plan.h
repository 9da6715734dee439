// Where to scan next.
#ifndef HALLMAP_PLAN_H
#define HALLMAP_PLAN_H

#include "hallmap/map.h"

#ifdef __cplusplus
extern "C" {
#endif

enum { HM_MAX_STATIONS = 100, HM_MAX_ROBOT_RADIUS = 5 };

typedef struct hm_station {
    double position[3]; // of the scanner, at its present height above the floor
    double gain;        // what it is ranked by: mostly its surface, less the share of time that the way there takes
    double surface;     // the square metres of equipment that it is expected to show, and no better station does
    uint64_t voxels;    // likewise, the unseen voxels that its rays meet first
    double travel;      // the length of the robot's way there
} hm_station;

typedef struct hm_next_options {
    size_t size;
    const double *from;      // the scanner's x y z; null: where the last scan was taken
    const hm_sensor *sensor; // the one that will scan; null: the last scan's
    int count;               // the most stations to offer
    double robot_radius;
} hm_next_options;

static inline hm_next_options hm_default_next_options(void) {
    hm_next_options options = {sizeof options, NULL, NULL, 3, 0.5};
    return options;
}

// Why no station is offered, or only moves of less than 2 m. Later releases may add reasons.
typedef enum hm_next_reason {
    HM_NEXT_NO_REASON,      // a longer move is offered
    HM_NEXT_NOTHING_LEFT,   // no station would show enough that is new
    HM_NEXT_ENCLOSED,       // obstacles, drops or keep-out zones hold the robot in
    HM_NEXT_UNKNOWN_GROUND, // ground that was not seen free holds it in
    HM_NEXT_OUT_OF_REACH,   // there is more to gain, but only where the robot cannot go
    HM_NEXT_SPARSE_SCANS,   // space is still unobserved, and this sensor cannot observe it
    HM_NEXT_NO_CANDIDATE,   // all the ground in reach is excluded, or beside a past station
    HM_NEXT_GAIN_NEARBY     // the robot is free to go further, but the best stations are beside it
} hm_next_reason;

typedef struct hm_stations hm_stations;

// Offers stations that the robot can reach through space that was seen free, and none when nothing is left to gain.
// Null options mean the defaults. The caller destroys the result.
HM_API hm_status hm_next(hm_context *context, const hm_map *map, const hm_next_options *options, hm_stations **stations,
                         hm_error *error);

// How many stations are offered.
HM_API size_t hm_stations_count(const hm_stations *stations);
// The station with this index, which must be below the count. The best comes first, and `stations` owns it.
HM_API const hm_station *hm_stations_at(const hm_stations *stations, size_t index);
// Why no station, or only a near one, is offered. `message` may be null. It receives the cause and the remedy in words,
// or "" without a reason, and the stations own it.
HM_API hm_next_reason hm_stations_reason(const hm_stations *stations, const char **message);
// Frees the result and its stations. Null is allowed.
HM_API void hm_stations_destroy(hm_stations *stations);

#ifdef __cplusplus
}
#endif
#endif
