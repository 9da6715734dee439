// A robot's health as JSON, which has one form for clients, the journal and snapshots.
#include "host/fleet/state/health.h"

#include <stdio.h>

#include "base/names.h"
#include "base/number.h"

const char *const hm_health_state_names[HM_HEALTH_STATES] = {"good", "drifting", "suspect", "silent"};

void hm_health_set_reason(hm_health *health, const char *text) {
    snprintf(health->reason, sizeof health->reason, "%s", text);
    hm_make_printable(health->reason);
}

bool hm_health_add_json(const hm_health *health, cJSON *json) {
    bool added = hm_json_add_text(json, "state", hm_health_state_names[health->state]) &&
                 hm_json_add_number(json, "since", health->since);
    if (*health->reason) {
        added = added && hm_json_add_text(json, "reason", health->reason);
    }
    return added;
}

hm_status hm_health_read(const cJSON *json, hm_health *health, hm_error *error) {
    int state = -1;
    HM_TRY(hm_json_optional_choice(json, "state", hm_health_state_names, HM_HEALTH_STATES, &state, error));
    if (state < 0) {
        return hm_fail_input(error, "a robot's health has no \"state\"");
    }
    *health = (hm_health){.state = (hm_health_state)state};
    HM_TRY(hm_json_number(json, "since", 0, HM_MAX_WHOLE, &health->since, error));

    if (hm_json_member(json, "reason")) {
        const char *reason = NULL;
        HM_TRY(hm_json_text(json, "reason", HM_MAX_HEALTH_REASON_BYTES, &reason, error));
        hm_health_set_reason(health, reason);
    }
    return HM_OK;
}
