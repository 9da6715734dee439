// What a server knows of a hall beside its map. Each part has a header of its own; this one ties them together.
//
// It follows from the scans and edits alone, each with its time, so that replaying a journal gives the same state.
#ifndef HM_HOST_FLEET_STATE_HALL_STATE_H
#define HM_HOST_FLEET_STATE_HALL_STATE_H

#include "host/core/integrate/insertion.h"
#include "host/fleet/mission/mission.h"
#include "host/fleet/routes/reservation.h"
#include "host/fleet/state/events.h"
#include "host/fleet/state/finding.h"
#include "host/fleet/state/hall_model.h"
#include "host/fleet/state/robots.h"

enum { HM_MAX_MODEL_FILE_BYTES = 200 };

typedef struct hm_traffic {
    hm_reservations routes;
    cJSON *roadmap;    // as an operator gave it, which is the form that the router reads; may be null
    uint64_t revision; // counts the changes to either since the server started
} hm_traffic;

// What the server was last started with, so that the next start can tell what is new.
typedef struct hm_last_start {
    char model_digest[HM_DIGEST_SIZE]; // empty if it has never had a model
    cJSON *flags;                      // the rules among its flags; may be null
    char adopted_file[HM_MAX_MODEL_FILE_BYTES +
                      1];        // in the data folder, of a map that has replaced that model; or empty
    bool is_adopted_since_flags; // a snapshot lists those two in the order in which they were set
} hm_last_start;

// Set the first three, open any model, and call hm_hall_state_restore. Free it even after a failure, and never move it.
typedef struct hm_hall_state {
    hm_context *context; // borrowed
    hm_map *map;         // borrowed
    const char *folder;  // the data folder, which holds adopted models; may be null

    hm_hall_model model;
    hm_findings findings;
    hm_robots robots;
    hm_missions missions;
    hm_map *tripod_map; // what the tripod's scans alone have shown, without surface points; may be null
    hm_traffic traffic;
    hm_event_log events;
    hm_last_start last_start;
    bool has_one_clock; // the present scan's time is on the hall's clock, as that of an older record is not
} hm_hall_state;

// Frees all its parts, and leaves it as zeros.
void hm_hall_state_free(hm_hall_state *hall);

// Records a robot's position, for its mission too.
hm_status hm_hall_state_place_robot(hm_hall_state *hall, const char *name, const double position[3], double time,
                                    hm_error *error);
// Follows a robot's scan that has just been applied to the map: places the robot, and updates the findings. After a
// failure the state is valid, and the next scan catches up.
hm_status hm_hall_state_track_scan(hm_hall_state *hall, const hm_insertion *insertion, const char *robot, double time,
                                   hm_error *error);
// Compares again after an edit. The findings that this resolves get the reason.
hm_status hm_hall_state_track_edit(hm_hall_state *hall, const char *reason, double time, hm_error *error);
// Adds a tripod's scan, which has just been applied to the hall's map, to the tripod's map too. It then takes the place
// of the estimate for its station.
hm_status hm_hall_state_add_tripod_scan(hm_hall_state *hall, const hm_insertion *applied, const hm_points *points,
                                        hm_error *error);

// Loads a snapshot in the data folder, and checks that it can be the model. The map is set only on success.
hm_status hm_hall_state_load_model(const hm_hall_state *hall, const char *file, hm_map **map, hm_error *error);
// Takes the map from that file over as the model, in place of any other and its edits.
void hm_hall_state_adopt_model(hm_hall_state *hall, const char *file, hm_map *map);

#endif
