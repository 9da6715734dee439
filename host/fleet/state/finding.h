// A finding is a difference between the map and the model that is followed over time.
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

enum { HM_MAX_ANCHORS = 64, HM_MAX_OBSERVERS = 64, HM_MAX_OPEN_FINDINGS = 1000, HM_MAX_CLOSED_FINDINGS = 1000 };

// A finding that has begun lasts down to this share of the evidence, so that one near the threshold keeps its id.
#define HM_KEEPING_SHARE 0.5

// One of a finding's voxels, which no scan has contradicted since it was chosen.
typedef struct hm_anchor {
    double at[3];
    double observed_seconds; // for which scans have borne it out
    double last_time;        // at which one did
} hm_anchor;

// How the object of a finding has moved, as far as that is known.
typedef struct hm_finding_move {
    bool has_displacement;
    bool has_fit; // it comes from fitting shapes, so that `turn` and `is_guess` are set
    double displacement[3], turn;
    bool is_guess;
} hm_finding_move;

// What a finding says of its difference. It is a copy, which outlasts the comparison and the model.
typedef struct hm_finding_shape {
    hm_difference difference; // without its voxels; its `object` and `node` are the next two
    char *object, *node;      // owned; each may be null
    hm_finding_move move;
    bool is_move_carried_over; // from an earlier shape, since this difference's moves had not been linked
    // Null, unless a snapshot gave the shape in an older form. Clients see that form until the shape is next replaced.
    cJSON *stored_form;
} hm_finding_shape;

typedef enum hm_note_kind {
    HM_NOTE_AUTHOR,
    HM_NOTE_TEXT,
    HM_NOTE_REASON,
    HM_NOTE_KEY_NAME,
    HM_NOTE_KINDS
} hm_note_kind;

// Something that was said when a finding's state changed.
typedef struct hm_note {
    hm_note_kind kind;
    char *text; // owned
} hm_note;

typedef struct hm_observer {
    char robot[HM_MAX_NAME_BYTES + 1];
} hm_observer;

typedef struct hm_finding {
    uint64_t id;
    hm_difference_kind kind;
    hm_finding_state state;
    bool is_dropped;   // it is to leave the list; see hm_findings_remove_dropped
    bool is_inherited; // it was confirmed under version 1's rules; see inherited.h
    double first_seen, last_seen;
    double closed_time;     // at which it was resolved; 0 if it is not, or that is unknown
    bool was_acknowledged;  // at any time, so that it can be opened again as it was
    char *reversal;         // owned; null unless it is accepted; see reversal.h
    double seen_voxels;     // how many it had when it was last seen
    double version1_voxels; // if it is inherited, how many version 1's rules gave it at the last comparison
    hm_box bounds;
    hm_box settled; // its bounds when it was confirmed
    hm_finding_shape shape;
    HM_ARRAY(hm_observer) observers; // the robots that have seen it
    int note_count, anchor_count;
    hm_note notes[HM_NOTE_KINDS]; // at most one of each kind, the newest last
    hm_anchor anchors[HM_MAX_ANCHORS];
} hm_finding;

// It begins as zeros.
typedef struct hm_findings {
    HM_ARRAY(hm_finding) list; // in the order of their ids
    uint64_t last_id;
    size_t untracked; // the differences beyond the limit of open findings
} hm_findings;

static inline bool hm_is_open(const hm_finding *finding) {
    return finding->state < HM_ACCEPTED;
}

static inline bool hm_needs_attention(const hm_finding *finding) {
    return finding->state == HM_CONFIRMED || finding->state == HM_ACKNOWLEDGED;
}

// Fills a shape with copies of a difference and its names. False where memory runs out, and the shape is then empty.
bool hm_finding_shape_init(hm_finding_shape *shape, const hm_difference *difference);

// Frees what the finding owns.
void hm_finding_free(hm_finding *finding);

// Gives the finding the shape and the bounds of a difference. If the moves of that difference have not been linked, the
// finding keeps its last move. False where memory runs out, and nothing has then changed.
bool hm_finding_describe(hm_finding *finding, const hm_difference *difference, bool has_linked_moves);
// Records that a robot saw the finding at a time. False where memory runs out.
bool hm_finding_add_sighting(hm_finding *finding, const char *robot, double time);
// Replaces the finding's note of this kind with a copy of the text. False where memory runs out.
bool hm_finding_set_note(hm_finding *finding, hm_note_kind kind, const char *text);
// Takes away the finding's note of this kind, if it has one.
void hm_finding_drop_note(hm_finding *finding, hm_note_kind kind);

// The difference that a finding is about, or null: the one of its node, or else the one with most voxels in its bounds.
const hm_difference *hm_match_finding(const hm_differences *found, const hm_finding *finding);

void hm_findings_free(hm_findings *findings);
// The finding with this id, or null.
hm_finding *hm_findings_find(const hm_findings *findings, uint64_t id);
// Frees the findings that are marked as dropped, and closes the gaps. `matches` has an item for each finding, which
// moves along with it.
void hm_findings_remove_dropped(hm_findings *findings, const hm_difference **matches);

#endif
