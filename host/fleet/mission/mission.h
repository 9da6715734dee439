// A robot's scanning mission, and the lists of places that all missions share. docs/missions.md describes them.
#ifndef HM_HOST_FLEET_MISSION_MISSION_H
#define HM_HOST_FLEET_MISSION_MISSION_H

#include "host/analysis/plan/options.h"

typedef enum hm_mission_state {
    HM_IDLE,
    HM_SCANNING,
    HM_READY_TO_MOVE,
    HM_MOVING,
    HM_STUCK,
    HM_STOPPED,
    HM_GOING_BACK,
    HM_TELEOPERATED,
    HM_ENDED,
    HM_MISSION_STATES
} hm_mission_state;

typedef enum hm_goal_kind {
    HM_NO_GOAL,
    HM_GOAL_STATION,    // the next best station
    HM_GOAL_PLANNED,    // the first of the planned stations that are left
    HM_GOAL_WAYPOINT,   // as near to that planned station as the known ground reaches
    HM_GOAL_CHECKPOINT, // an earlier place, for a robot that got stuck
    HM_GOAL_HOME,
    HM_GOAL_KINDS
} hm_goal_kind;

extern const char *const hm_mission_state_names[HM_MISSION_STATES];
extern const char *const hm_goal_kind_names[HM_GOAL_KINDS];

enum { HM_MAX_MISSIONS = 256, HM_MAX_PLACES = 1000 }; // the second holds for each list of places

// Where a robot is to drive next. It begins as zeros, and its owner frees the path.
typedef struct hm_goal {
    hm_goal_kind kind; // HM_NO_GOAL where there is no way back, or none home
    hm_point_list path;
    size_t dropped; // the planned stations before it, which cannot be reached
} hm_goal;

// What ends a mission, or one drive of it.
typedef struct hm_mission_limits {
    double max_scans;
    double max_seconds;  // without pauses; may be infinite
    double move_seconds; // for one drive; NaN where it follows from the path's length and `speed`
    double speed;
} hm_mission_limits;

typedef struct hm_mission {
    char robot[HM_MAX_NAME_BYTES + 1];
    hm_mission_state state;
    hm_mission_state interrupted; // the state that follows a pause or teleoperation
    char reason[32];              // why it is in its state, for clients; may be empty
    hm_goal_kind goal_kind;
    bool wants_goal;             // of that kind; or, if it has a path already, a new path to the same place
    double step;                 // counts its events, so that a robot can send one again safely
    double local_map_clears;     // counts the times that the robot was told to clear its own cost map
    double position[3], home[3]; // of the scanner
    double start_time;           // moved on by the length of each pause
    double state_time;           // when it entered its state
    bool has_clock_offset;       // an event has had a `time` since the start
    double clock_offset;         // by which the first such was ahead of the server's clock
    hm_point_list path;          // to its goal
    hm_point_list planned;       // the planned stations that are left
    hm_point_list scanned;       // the stations that are done
    hm_point_list trail;         // the last places where the robot was
    hm_mission_limits limits;
    // Owned. Snapshots keep it word for word, and its planning settings go on top of whichever the server has.
    cJSON *start_request;
} hm_mission;

// It begins as zeros.
typedef struct hm_missions {
    HM_ARRAY(hm_mission) list;
    hm_point_list pending;     // stations that were scanned, but whose scans have not come yet
    hm_point_list unreachable; // places that no robot is sent to again
} hm_missions;

// Frees what the mission owns. It may be called again.
void hm_mission_free(hm_mission *mission);
// Makes a deep copy, which the caller frees even after a failure. False where memory runs out.
bool hm_mission_copy(hm_mission *copy, const hm_mission *mission);
// Rounds the places in the mission's four lists to a micrometre, as a snapshot does.
void hm_mission_round_places(hm_mission *mission);

// Whether the mission is paused or teleoperated, so that its robot follows no goal.
static inline bool hm_mission_is_suspended(const hm_mission *mission) {
    return mission->state == HM_IDLE || mission->state == HM_TELEOPERATED;
}

// The end of the mission's path, which must not be empty.
const double *hm_mission_destination(const hm_mission *mission);
// Moves the robot along the floor, and extends its trail. False where memory runs out.
bool hm_mission_follow(hm_mission *mission, const double position[3]);

void hm_missions_free(hm_missions *missions);
// The robot's mission. Null where it has none, or where the name is null.
hm_mission *hm_missions_find(const hm_missions *missions, const char *robot);
// Takes the stations at which a tripod's scan from this position was taken off the pending ones.
void hm_missions_note_scan(hm_missions *missions, const double position[3]);

// Appends a place, after dropping the oldest if the list has `most` already. False where memory runs out.
bool hm_remember_place(hm_point_list *places, const double position[3], size_t most);
// Appends all the places of another list. False where memory runs out.
bool hm_append_places(hm_point_list *places, const hm_point_list *more);

// Two positions within this many metres count as one station.
#define HM_SAME_STATION 1.0

#endif
