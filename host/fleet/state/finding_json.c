// Writes and reads a finding.
#include "host/fleet/state/finding_json.h"

#include <stdio.h>

#include "base/names.h"
#include "base/number.h"

const char *const hm_note_names[HM_NOTE_KINDS] = {"by", "note", "reason", "key_name"};

// A stored anchor is its x, y and z, and then its two times.
enum { ANCHOR_NUMBERS = 5 };

static bool add_outline(const hm_finding *finding, cJSON *json) {
    return hm_json_add_number(json, "id", (double)finding->id) &&
           hm_json_add_text(json, "state", hm_finding_state_names[finding->state]) &&
           hm_json_add_number(json, "first_seen", finding->first_seen) &&
           hm_json_add_number(json, "last_seen", finding->last_seen);
}

static bool add_move(const hm_finding_move *move, cJSON *json) {
    bool added = hm_json_add_point(json, "displacement", move->displacement);
    if (move->has_fit) {
        added = added && hm_json_add_number(json, "turn", hm_round_to_millionths(move->turn)) &&
                hm_json_add_flag(json, "is_guess", move->is_guess);
    }
    return added;
}

static bool add_shape(const hm_finding_shape *shape, cJSON *json) {
    if (shape->stored_form) {
        return hm_json_add_members(json, shape->stored_form);
    }

    bool added = hm_difference_add_json(&shape->difference, json);
    if (shape->is_move_carried_over) {
        added = added && add_move(&shape->move, json);
    }
    return added;
}

static bool add_notes(const hm_finding *finding, cJSON *json) {
    cJSON *robots = hm_json_add_array(json, "robots");
    bool added = robots != NULL;
    for (size_t i = 0; i < finding->observers.count && added; i++) {
        added = hm_json_add_text(robots, NULL, finding->observers.items[i].robot);
    }
    for (int i = 0; i < finding->note_count && added; i++) {
        added = hm_json_add_text(json, hm_note_names[finding->notes[i].kind], finding->notes[i].text);
    }
    return added;
}

cJSON *hm_finding_to_json(const hm_finding *finding) {
    cJSON *json = cJSON_CreateObject();
    const bool added = add_outline(finding, json) && add_shape(&finding->shape, json) && add_notes(finding, json);
    return hm_json_kept(json, added);
}

static bool add_anchors(const hm_finding *finding, cJSON *list) {
    bool added = list != NULL;
    for (int i = 0; i < finding->anchor_count && added; i++) {
        const hm_anchor *anchor = &finding->anchors[i];
        const double numbers[ANCHOR_NUMBERS] = {anchor->at[0], anchor->at[1], anchor->at[2], anchor->observed_seconds,
                                                anchor->last_time};
        added = hm_json_add_numbers(list, NULL, numbers, ANCHOR_NUMBERS);
    }
    return added;
}

cJSON *hm_finding_store(const hm_finding *finding) {
    cJSON *json = cJSON_CreateObject();
    bool added = add_anchors(finding, hm_json_add_array(json, "anchors")) && add_outline(finding, json) &&
                 hm_json_add_number(json, "seen_voxels", finding->seen_voxels) &&
                 add_shape(&finding->shape, hm_json_add_object(json, "shape")) &&
                 add_notes(finding, hm_json_add_object(json, "notes")) &&
                 hm_json_add_box(json, "bounds", &finding->bounds) &&
                 hm_json_add_box(json, "settled", &finding->settled);
    if (finding->closed_time > 0) {
        added = added && hm_json_add_number(json, "closed", finding->closed_time);
    }
    if (finding->was_acknowledged && finding->state != HM_ACKNOWLEDGED) {
        added = added && hm_json_add_flag(json, "was_acknowledged", true);
    }
    if (finding->reversal) {
        added = added && hm_json_add(json, "reversal", cJSON_CreateString(finding->reversal));
    }
    if (finding->is_inherited) {
        added = added && hm_json_add_flag(json, "inherited", true);
    }
    return hm_json_kept(json, added);
}

// Older versions stored other members in a shape, so these three take an absent one as zero.
static double number_in(const cJSON *json, const char *name) {
    const cJSON *number = hm_json_member(json, name);
    return cJSON_IsNumber(number) ? number->valuedouble : 0;
}

static uint64_t count_in(const cJSON *json, const char *name) {
    return (uint64_t)fmin(fmax(number_in(json, name), 0), HM_MAX_WHOLE);
}

static void read_point(const cJSON *json, const char *name, double point[3]) {
    if (hm_json_numbers(json, name, point, 3, NULL) != HM_OK) {
        memset(point, 0, 3 * sizeof *point);
    }
}

static hm_finding_move read_move(const cJSON *json) {
    hm_finding_move move = {.has_displacement = hm_json_member(json, "displacement") != NULL,
                            .has_fit = hm_json_member(json, "turn") != NULL,
                            .turn = number_in(json, "turn"),
                            .is_guess = cJSON_IsTrue(hm_json_member(json, "is_guess"))};
    read_point(json, "displacement", move.displacement);
    return move;
}

// The inverse of hm_difference_add_json, but for the move. The names belong to the JSON.
static hm_difference read_difference(const cJSON *json, hm_difference_kind kind) {
    const cJSON *evidence = hm_json_member(json, "evidence"), *box = hm_json_member(json, "box");
    hm_difference difference = {.kind = kind,
                                .object = cJSON_GetStringValue(hm_json_member(json, "object")),
                                .node = cJSON_GetStringValue(hm_json_member(json, "node")),
                                .evidence = {.worth = number_in(evidence, "worth"),
                                             .needed = number_in(evidence, "needed"),
                                             .broad = count_in(evidence, "broad_voxels"),
                                             .thin = count_in(evidence, "thin_voxels"),
                                             .hits = number_in(evidence, "hits"),
                                             .proof = number_in(evidence, "proof"),
                                             .tolerance = number_in(evidence, "tolerance")},
                                .cluster = {.volume = number_in(json, "volume"),
                                            .voxels = count_in(json, "voxels"),
                                            .confidence = number_in(json, "confidence"),
                                            .box.yaw = number_in(box, "yaw"),
                                            .partner = HM_NO_PARTNER}};

    hm_cluster *cluster = &difference.cluster;
    read_point(json, "centroid", cluster->centroid);
    read_point(json, "min", cluster->min);
    read_point(json, "max", cluster->max);
    read_point(box, "centre", cluster->box.centre);
    read_point(box, "size", cluster->box.size);
    return difference;
}

// Keeps the JSON that a shape was read from, unless writing the shape gives the very same text.
static hm_status keep_stored_form(const cJSON *stored, hm_finding_shape *shape, hm_error *error) {
    cJSON *written = cJSON_CreateObject();
    written = hm_json_kept(written, add_shape(shape, written));
    char *written_text = hm_json_print(written), *stored_text = hm_json_print(stored);
    const bool is_same = written_text && stored_text && strcmp(written_text, stored_text) == 0;
    free(written_text);
    free(stored_text);
    cJSON_Delete(written);

    if (!is_same) {
        shape->stored_form = cJSON_Duplicate(stored, true);
        HM_TRY_ALLOC(shape->stored_form, error);
    }
    return HM_OK;
}

static hm_status restore_shape(const cJSON *json, hm_difference_kind kind, hm_finding_shape *shape, hm_error *error) {
    hm_difference difference = read_difference(json, kind);
    const hm_finding_move move = read_move(json);

    // A difference's own move is written before its evidence, and one that was carried over after it.
    const cJSON *evidence = hm_json_member(json, "evidence");
    const bool is_carried_over = move.has_displacement && evidence && evidence->next;
    if (!is_carried_over) {
        memcpy(difference.cluster.displacement, move.displacement, sizeof move.displacement);
        difference.cluster.has_moved = move.has_fit;
        difference.cluster.turn = move.turn;
        difference.cluster.is_guess = move.is_guess;
    }

    HM_TRY_ALLOC(hm_finding_shape_init(shape, &difference), error);
    shape->move = move;
    shape->is_move_carried_over = is_carried_over;
    return keep_stored_form(json, shape, error);
}

static hm_status restore_notes(const cJSON *json, hm_finding *finding, hm_error *error) {
    const cJSON *item = NULL;
    cJSON_ArrayForEach(item, hm_json_member(json, "robots")) {
        if (cJSON_IsString(item)) {
            HM_TRY_ALLOC(hm_finding_add_sighting(finding, item->valuestring, finding->last_seen), error);
        }
    }

    cJSON_ArrayForEach(item, json) {
        const int kind = hm_find_name(item->string, hm_note_names, HM_NOTE_KINDS);
        if (kind >= 0 && cJSON_IsString(item)) {
            HM_TRY_ALLOC(hm_finding_set_note(finding, (hm_note_kind)kind, item->valuestring), error);
        }
    }
    return HM_OK;
}

static hm_status restore_anchors(const cJSON *list, hm_finding *finding, hm_error *error) {
    const cJSON *item = NULL;
    cJSON_ArrayForEach(item, list) {
        double numbers[ANCHOR_NUMBERS];
        for (int i = 0; i < ANCHOR_NUMBERS; i++) {
            numbers[i] = cJSON_GetNumberValue(cJSON_GetArrayItem(item, i));
        }

        const hm_anchor anchor = {{numbers[0], numbers[1], numbers[2]}, numbers[3], numbers[4]};
        if (finding->anchor_count == HM_MAX_ANCHORS || hm_lattice_check(anchor.at, NULL) != HM_OK ||
            !isfinite(anchor.observed_seconds) || !isfinite(anchor.last_time)) {
            return hm_fail_input(error, "its anchors are damaged");
        }
        finding->anchors[finding->anchor_count++] = anchor;
    }
    return HM_OK;
}

// Restores what it takes to open the finding again.
static hm_status restore_closing(const cJSON *json, hm_finding *finding, hm_error *error) {
    finding->was_acknowledged = finding->state == HM_ACKNOWLEDGED;
    HM_TRY(hm_json_optional_flag(json, "was_acknowledged", &finding->was_acknowledged, error));
    HM_TRY(hm_json_optional_number(json, "closed", 0, HM_MAX_WHOLE, &finding->closed_time, error));

    const char *reversal = cJSON_GetStringValue(hm_json_member(json, "reversal"));
    if (reversal) {
        finding->reversal = strdup(reversal);
        HM_TRY_ALLOC(finding->reversal, error);
    }
    return HM_OK;
}

hm_status hm_finding_restore(const cJSON *json, hm_finding *finding, hm_error *error) {
    const cJSON *shape = hm_json_member(json, "shape"), *notes = hm_json_member(json, "notes");
    int state = HM_TRANSIENT, kind = -1;
    HM_TRY(hm_json_whole(json, "id", 1, HM_MAX_WHOLE, &finding->id, error));
    HM_TRY(hm_json_optional_choice(json, "state", hm_finding_state_names, HM_FINDING_STATES, &state, error));
    HM_TRY(hm_json_optional_choice(shape, "kind", hm_difference_names, HM_DIFFERENCE_KINDS, &kind, error));
    HM_TRY(hm_json_number(json, "first_seen", 0, HM_MAX_WHOLE, &finding->first_seen, error));
    HM_TRY(hm_json_number(json, "last_seen", 0, HM_MAX_WHOLE, &finding->last_seen, error));
    HM_TRY(hm_json_number(json, "seen_voxels", 0, HM_MAX_WHOLE, &finding->seen_voxels, error));
    HM_TRY(hm_json_optional_flag(json, "inherited", &finding->is_inherited, error));
    HM_TRY(hm_json_box(hm_json_member(json, "bounds"), &finding->bounds, error));
    HM_TRY(hm_json_box(hm_json_member(json, "settled"), &finding->settled, error));
    if (kind < 0 || !cJSON_IsArray(hm_json_member(notes, "robots"))) {
        return hm_fail_input(error, "its shape or notes are damaged");
    }

    finding->state = (hm_finding_state)state;
    finding->kind = (hm_difference_kind)kind;
    HM_TRY(restore_shape(shape, finding->kind, &finding->shape, error));
    HM_TRY(restore_notes(notes, finding, error));
    HM_TRY(restore_closing(json, finding, error));
    return restore_anchors(hm_json_member(json, "anchors"), finding, error);
}
