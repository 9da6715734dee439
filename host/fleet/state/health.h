// How far a robot can be relied on, as docs/health.md describes it.
#ifndef HM_HOST_FLEET_STATE_HEALTH_H
#define HM_HOST_FLEET_STATE_HEALTH_H

#include "base/json.h"

typedef enum hm_health_state {
    HM_HEALTH_GOOD,
    HM_HEALTH_DRIFTING,
    HM_HEALTH_SUSPECT,
    HM_HEALTH_SILENT,
    HM_HEALTH_STATES
} hm_health_state;

extern const char *const hm_health_state_names[HM_HEALTH_STATES];

enum { HM_MAX_HEALTH_REASON_BYTES = 400 };

typedef struct hm_health {
    hm_health_state state;
    double since;                                // in Unix seconds
    char reason[HM_MAX_HEALTH_REASON_BYTES + 1]; // empty for a good robot
} hm_health;

// Copies a printable form of the text, cut to the limit.
void hm_health_set_reason(hm_health *health, const char *text);

// Adds `state`, `since` and any `reason` to an object. False where memory runs out or the object is null.
bool hm_health_add_json(const hm_health *health, cJSON *json);
// Reads what hm_health_add_json wrote.
hm_status hm_health_read(const cJSON *json, hm_health *health, hm_error *error);

#endif
