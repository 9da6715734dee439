// The state machine of docs/missions.md. It does no planning, but says which goal a mission wants.
#ifndef HM_HOST_FLEET_MISSION_STATE_MACHINE_H
#define HM_HOST_FLEET_MISSION_STATE_MACHINE_H

#include "host/fleet/mission/mission.h"

typedef enum hm_mission_event_kind {
    HM_ON_START,
    HM_ON_SCAN_FINISHED,
    HM_ON_GOAL_ACCEPTED,
    HM_ON_ARRIVED,
    HM_ON_STUCK,
    HM_ON_STOPPED,
    HM_ON_UNREACHABLE,
    HM_ON_PAUSE,
    HM_ON_RESUME,
    HM_ON_GO_HOME,
    HM_ON_SCAN_HERE,
    HM_ON_TAKE_OVER,
    HM_ON_RELEASE,
    HM_ON_CLEAR_LOCAL_MAP,
    HM_ON_TIMEOUT, // only the server raises this one and the next
    HM_ON_GOAL,
    HM_MISSION_EVENTS,
    HM_CLIENT_MISSION_EVENTS = HM_ON_TIMEOUT
} hm_mission_event_kind;

extern const char *const hm_mission_event_names[HM_MISSION_EVENTS];

// It begins as zeros.
typedef struct hm_mission_event {
    hm_mission_event_kind kind;
    char robot[HM_MAX_NAME_BYTES + 1];
    double time;
    bool has_stamp; // the request had a `time` of its own
    double stamp;
    bool has_position;
    double position[3];

    // For HM_ON_START.
    hm_mission started; // with its home, planned stations, limits and start request
    bool scans_at_start;
    bool begins_new_coverage; // what the tripod has covered so far is to be forgotten, which is the caller's task

    hm_goal goal; // for HM_ON_GOAL
} hm_mission_event;

void hm_mission_event_free(hm_mission_event *event);

// Refuses an event that cannot come in the state of its robot's mission. It reads only the kind and the robot.
hm_status hm_missions_check_event(const hm_missions *missions, const hm_mission_event *event, hm_error *error);
// Makes room for the robot's mission unless it has one, and refuses one too many.
hm_status hm_missions_reserve(hm_missions *missions, const char *robot, hm_error *error);
// Applies an event that has been checked, and for whose start there is room. It takes over what it needs of the event.
// `tripod_scans` tells which scans have come, and may be null. False where memory runs out for a list of places.
bool hm_missions_apply(hm_missions *missions, hm_mission_event *event, const hm_history *tripod_scans);

// The time of a request about a mission, which may be null, that arrives at `now` on the server's clock. `stamp` is its
// own `time`, or NaN. A mission runs on the server's clock, and ahead of that by as much as its robot's clock has
// gained since its first event. So no offset counts, and neither does a clock that stops, goes back or leaps by days.
double hm_mission_time(const hm_mission *mission, double stamp, double now);
// Whether the mission has run out of time, for its drive or as a whole, so that HM_ON_TIMEOUT would change it.
bool hm_mission_is_overdue(const hm_mission *mission, double time);

#endif
