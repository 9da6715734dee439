// The replies of docs/protocol.md that only read a hall's state. Each adds its members to the answer.
#ifndef HM_HOST_FLEET_STATE_ANSWERS_H
#define HM_HOST_FLEET_STATE_ANSWERS_H

#include "host/fleet/state/hall_state.h"

// `findings`: those that need attention, or all if the request says so.
hm_status hm_hall_answer_findings(const hm_hall_state *hall, const cJSON *request, cJSON *answer, hm_error *error);
// `changes`: the events after the version that the request names, and whether they are all still there.
hm_status hm_hall_answer_changes(const hm_hall_state *hall, const cJSON *request, cJSON *answer, hm_error *error);
// `model`: the rules, the roadmap and the world model.
hm_status hm_hall_answer_model(const hm_hall_state *hall, cJSON *answer, hm_error *error);
// One item of `robots`: where it last was, its drift and its health. False where memory runs out or the object is null.
bool hm_robot_add_json(const hm_robot *robot, cJSON *json);

// `compare`: runs a comparison in full, under these rules as the request amends them.
hm_status hm_answer_requested_comparison(hm_context *context, hm_comparison *comparison, const hm_rules *rules,
                                         const cJSON *request, cJSON *answer, hm_error *error);

// Every finding that a loaded snapshot carries. It adds nothing unless that was a server's.
hm_status hm_answer_stored_findings(hm_context *context, hm_map *map, cJSON *answer, hm_error *error);

#endif
