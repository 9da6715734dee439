// A difference that is followed over time.
#ifndef HM_HOST_FLEET_STATE_FINDING_H
#define HM_HOST_FLEET_STATE_FINDING_H

#include "host/pipeline/compare/comparison.h"

// The first three are open.
typedef enum hm_finding_state {
    HM_TRANSIENT,
    HM_CONFIRMED,
    HM_ACKNOWLEDGED,
    HM_ACCEPTED,
    HM_RESOLVED,
    HM_FINDING_STATES
} hm_finding_state;
extern const char *const hm_finding_state_names[HM_FINDING_STATES];

enum { HM_MAX_ANCHORS = 64, HM_MAX_RANGE_SAMPLES = 64 };

// One of its voxels, which scans have borne out ever since it was chosen.
typedef struct hm_anchor {
    double at[3];
    double watched, last_time;
} hm_anchor;

typedef struct hm_finding {
    uint64_t id;
    hm_difference_kind kind;
    hm_finding_state state;
    double first_seen, last_seen;
    double seen_voxels;     // how many it had when it was last seen
    bool is_inherited;      // it was confirmed under version 1's rules; see inherited.c
    double version1_voxels; // if so, how many those rules gave it at the last comparison
    hm_box bounds;
    hm_box settled; // its bounds when it was confirmed
    cJSON *shape;   // hm_difference_add_json
    cJSON *notes;   // `robots`, and what was said when its state changed
    int anchor_count;
    hm_anchor anchors[HM_MAX_ANCHORS];
} hm_finding;

void hm_finding_free(hm_finding *finding);

static inline bool hm_is_open(const hm_finding *finding) {
    return finding->state < HM_ACCEPTED;
}

static inline bool hm_needs_attention(const hm_finding *finding) {
    return finding->state == HM_CONFIRMED || finding->state == HM_ACKNOWLEDGED;
}

// The id of its node in a world model, or null.
const char *hm_finding_node(const hm_finding *finding);

// These are false where memory runs out.
bool hm_finding_describe(hm_finding *finding, const hm_difference *difference);
// The same for a difference whose moves have not been linked. The finding keeps its last move.
bool hm_finding_describe_unlinked(hm_finding *finding, const hm_difference *difference);
bool hm_finding_witness(hm_finding *finding, const char *robot, double time);
// A null text takes the note away.
bool hm_finding_note(hm_finding *finding, const char *name, const char *text);

// What clients see. Null where memory runs out.
cJSON *hm_finding_to_json(const hm_finding *finding);
// All of it. The finding begins as zeros, and is freed even after a failure.
cJSON *hm_finding_store(const hm_finding *finding);
hm_status hm_finding_restore(const cJSON *json, hm_finding *finding, hm_error *error);

#endif
