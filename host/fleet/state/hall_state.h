// What a server knows beside its map: the model as it has been edited, the rules, the findings, the fleet and its
// missions.
//
// It follows from the scans and edits alone, each with its time, so that replaying a journal gives the same state.
#ifndef HM_HOST_FLEET_STATE_HALL_STATE_H
#define HM_HOST_FLEET_STATE_HALL_STATE_H

#include "host/core/integrate/insertion.h"
#include "host/fleet/mission/mission.h"
#include "host/fleet/state/finding.h"

enum { HM_MAX_OPEN_FINDINGS = 1000, HM_MAX_CLOSED_FINDINGS = 1000, HM_MAX_DELTAS = 1000, HM_MAX_FLEET = 1000 };

// A finding that has begun lasts down to this share of the evidence, so that one near the threshold keeps its id.
#define HM_KEEPING_SHARE 0.5

typedef struct hm_robot {
    char name[HM_MAX_NAME_BYTES + 1];
    double position[3];
    double last_time, watched_time; // of its last pose, and of its last scan that was looked at
} hm_robot;

// Set the context and the map, open any model, and call hm_hall_state_restore. Free it even after a failure.
typedef struct hm_hall_state {
    hm_context *context;
    hm_map *map;
    const char *folder; // that holds adopted models; may be null
    hm_model model;
    hm_rules rules;
    hm_comparison comparison;
    uint64_t version, model_version, last_id;
    HM_ARRAY(hm_finding) findings; // in the order of their ids
    size_t untracked;              // differences beyond the limit of open findings
    HM_ARRAY(hm_robot) fleet;
    hm_missions missions;
    cJSON *routes, *roadmap; // the second may be null
    uint64_t route_changes;  // to either, since the start
    cJSON *deltas;           // the last ones, in order
    cJSON *patches;          // of a model that is a map; see accept.c
    cJSON *start;            // the `model` and the `flags` that the server was last started with
} hm_hall_state;

void hm_hall_state_free(hm_hall_state *watch);

static inline bool hm_hall_state_has_model(const hm_hall_state *watch) {
    return watch->model.map || watch->model.world;
}

hm_finding *hm_hall_state_find(const hm_hall_state *watch, uint64_t id);
// Takes the object over, and gives it the next version. False where memory runs out or it is null.
bool hm_hall_state_add_delta(hm_hall_state *watch, const char *type, cJSON *delta);
// Tells clients of a finding as it now is.
bool hm_hall_state_publish(hm_hall_state *watch, const hm_finding *finding);
bool hm_hall_state_resolve(hm_hall_state *watch, hm_finding *finding, const char *reason);
// The latest time of any robot, or 0.
double hm_hall_state_last_time(const hm_hall_state *watch);
hm_status hm_hall_state_place_robot(hm_hall_state *watch, const char *name, const double position[3], double time,
                                    hm_robot **robot, hm_error *error);

// tracking.c: looks at a scan that has just been committed.
hm_status hm_hall_state_scan(hm_hall_state *watch, const hm_insertion *insertion, const char *robot, double time,
                             hm_error *error);
// Compares again after an edit. The findings that it ends get the reason.
hm_status hm_hall_state_review(hm_hall_state *watch, const char *reason, double time, hm_error *error);
// Brings the comparison up to date, with every difference that can keep a finding open. The watch must have a model.
hm_status hm_hall_state_compare(hm_hall_state *watch, hm_error *error);
// Links the moves of the last comparison, unless it has them, and gives them to the findings. `matches` has the
// difference of each finding. False where memory runs out.
bool hm_hall_state_link_moves(hm_hall_state *watch, const hm_difference *const *matches);
// The difference that a finding is about, or null.
const hm_difference *hm_match_finding(const hm_differences *found, const hm_finding *finding);

// inherited.c: goes over to today's rules if the comparison follows version 1's, and does so even if it fails. No
// finding begins or ends, and clients see no change.
hm_status hm_hall_state_leave_version1(hm_hall_state *watch, hm_error *error);
// Adds to a fresh comparison what version 1 sees of the inherited findings for which it has no difference.
hm_status hm_hall_state_add_inherited(hm_hall_state *watch, hm_error *error);

// anchors.c: tests the open findings against a scan, and confirms those that have lasted. `matches` has the difference
// of each finding.
hm_status hm_hall_state_test(hm_hall_state *watch, const hm_insertion *insertion, const hm_difference *const *matches,
                             const char *robot, double time, hm_error *error);
bool hm_is_on_robot(const hm_hall_state *watch, const double point[3]);
// How far from its settled bounds a voxel must be to count as growth.
double hm_growth_margin(const hm_hall_state *watch);

// edits.c: a request of docs/protocol.md that changes something, with its `time`. Without `applies` it is only checked.
// The answer may be null for a mission.
hm_status hm_hall_state_edit(hm_hall_state *watch, const cJSON *request, bool applies, cJSON *answer, hm_error *error);
hm_status hm_hall_state_edit_world(hm_hall_state *watch, const cJSON *put, const cJSON *remove, bool applies,
                                   hm_error *error);
hm_status hm_hall_state_set_rules(hm_hall_state *watch, const cJSON *changes, bool applies, hm_error *error);

// routes.c. The second takes the server's own edit, with routes to `set` or a robot to `drop`.
hm_status hm_hall_state_set_roadmap(hm_hall_state *watch, const cJSON *roadmap, bool applies, hm_error *error);
hm_status hm_hall_state_set_routes(hm_hall_state *watch, const cJSON *request, bool applies, hm_error *error);

// accept.c and accept_world.c: make the model say what the map shows of a finding.
hm_status hm_hall_state_accept_voxels(hm_hall_state *watch, const hm_finding *finding, bool applies, hm_error *error);
hm_status hm_hall_state_accept_node(hm_hall_state *watch, const hm_finding *finding, bool applies, hm_error *error);
hm_status hm_hall_state_apply_patch(hm_hall_state *watch, const cJSON *json, hm_error *error);

// saving.c: takes up the state that the map's snapshot carried. Says whether that was made with another model, whose
// edits are then dropped.
hm_status hm_hall_state_restore(hm_hall_state *watch, bool *has_new_model, hm_error *error);
// Makes a map in the folder the model, in place of any other and its edits.
hm_status hm_hall_state_adopt_model(hm_hall_state *watch, const char *file, bool applies, hm_error *error);
// Applies the rules among the flags that differ from those of the last start.
hm_status hm_hall_state_adopt_flags(hm_hall_state *watch, const cJSON *flags, hm_error *error);
// Puts the state into a map, for its snapshot.
hm_status hm_hall_state_store(const hm_hall_state *watch, hm_map *map, hm_error *error);

// questions.c: the replies of docs/protocol.md.
hm_status hm_hall_state_answer_findings(const hm_hall_state *watch, const cJSON *request, cJSON *answer,
                                        hm_error *error);
hm_status hm_hall_state_answer_changes(const hm_hall_state *watch, const cJSON *request, cJSON *answer,
                                       hm_error *error);
hm_status hm_hall_state_answer_model(const hm_hall_state *watch, cJSON *answer, hm_error *error);
hm_status hm_hall_state_answer_compare(hm_hall_state *watch, const cJSON *request, cJSON *answer, hm_error *error);
// Adds every finding that a map's snapshot carried, if it was a server's.
hm_status hm_answer_stored_findings(hm_context *context, hm_map *map, cJSON *answer, hm_error *error);
bool hm_hall_state_add_versions(const hm_hall_state *watch, cJSON *answer);

#endif
