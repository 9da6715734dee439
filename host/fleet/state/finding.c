// A finding as JSON.
#include "host/fleet/state/finding.h"

#include "base/number.h"

const char *const hm_finding_state_names[HM_FINDING_STATES] = {"transient", "confirmed", "acknowledged", "accepted",
                                                               "resolved"};

enum { ANCHOR_NUMBERS = 5 };

void hm_finding_free(hm_finding *finding) {
    cJSON_Delete(finding->shape);
    cJSON_Delete(finding->notes);
    finding->shape = finding->notes = NULL;
}

const char *hm_finding_node(const hm_finding *finding) {
    return cJSON_GetStringValue(hm_json_member(finding->shape, "node"));
}

// Takes the shape over. False where it is null.
static bool set_shape(hm_finding *finding, const hm_difference *difference, cJSON *shape) {
    if (!shape) {
        return false;
    }

    cJSON_Delete(finding->shape);
    finding->shape = shape;
    if (finding->is_inherited) {
        // The bounds must go on holding what version 1 sees, of which today's detector may see only a part.
        hm_box_add(&finding->bounds, difference->cluster.min);
        hm_box_add(&finding->bounds, difference->cluster.max);
    } else {
        finding->bounds = hm_cluster_bounds(&difference->cluster);
    }
    return true;
}

bool hm_finding_describe(hm_finding *finding, const hm_difference *difference) {
    cJSON *shape = cJSON_CreateObject();
    return set_shape(finding, difference, hm_json_kept(shape, hm_difference_add_json(difference, shape)));
}

bool hm_finding_describe_unlinked(hm_finding *finding, const hm_difference *difference) {
    static const char *const move_fields[] = {"displacement", "turn", "is_guess"};

    // What has come is named after what has gone.
    hm_difference named = *difference;
    if (finding->kind == HM_IS_EXCEEDING && hm_json_member(finding->shape, "displacement")) {
        named.object = cJSON_GetStringValue(hm_json_member(finding->shape, "object"));
    }

    cJSON *shape = cJSON_CreateObject();
    bool added = hm_difference_add_json(&named, shape);
    for (size_t i = 0; i < HM_COUNT_OF(move_fields) && added; i++) {
        const cJSON *value = hm_json_member(finding->shape, move_fields[i]);
        added = !value || hm_json_add_copy(shape, move_fields[i], value);
    }
    return set_shape(finding, difference, hm_json_kept(shape, added));
}

bool hm_finding_witness(hm_finding *finding, const char *robot, double time) {
    cJSON *robots = cJSON_GetObjectItemCaseSensitive(finding->notes, "robots");
    const cJSON *known = NULL;
    finding->last_seen = fmax(finding->last_seen, time);
    cJSON_ArrayForEach(known, robots) {
        if (cJSON_IsString(known) && strcmp(known->valuestring, robot) == 0) {
            return true;
        }
    }
    return cJSON_GetArraySize(robots) >= HM_MAX_RANGE_SAMPLES || hm_json_add_text(robots, NULL, robot);
}

bool hm_finding_note(hm_finding *finding, const char *name, const char *text) {
    cJSON_DeleteItemFromObjectCaseSensitive(finding->notes, name);
    return !text || hm_json_add_text(finding->notes, name, text);
}

static bool add_outline(const hm_finding *finding, cJSON *json) {
    return hm_json_add_number(json, "id", (double)finding->id) &&
           hm_json_add_text(json, "state", hm_finding_state_names[finding->state]) &&
           hm_json_add_number(json, "first_seen", finding->first_seen) &&
           hm_json_add_number(json, "last_seen", finding->last_seen);
}

cJSON *hm_finding_to_json(const hm_finding *finding) {
    cJSON *json = cJSON_CreateObject();
    return hm_json_kept(json, add_outline(finding, json) && hm_json_add_members(json, finding->shape) &&
                                  hm_json_add_members(json, finding->notes));
}

cJSON *hm_finding_store(const hm_finding *finding) {
    cJSON *json = cJSON_CreateObject(), *anchors = hm_json_add_array(json, "anchors");
    bool added =
        anchors && add_outline(finding, json) && hm_json_add_number(json, "seen_voxels", finding->seen_voxels) &&
        hm_json_add_copy(json, "shape", finding->shape) && hm_json_add_copy(json, "notes", finding->notes) &&
        hm_json_add_box(json, "bounds", &finding->bounds) && hm_json_add_box(json, "settled", &finding->settled);
    if (finding->is_inherited) {
        added = added && hm_json_add_flag(json, "inherited", true);
    }
    for (const hm_anchor *anchor = finding->anchors; anchor < finding->anchors + finding->anchor_count; anchor++) {
        const double numbers[ANCHOR_NUMBERS] = {anchor->at[0], anchor->at[1], anchor->at[2], anchor->watched,
                                                anchor->last_time};
        added = added && hm_json_add_numbers(anchors, NULL, numbers, ANCHOR_NUMBERS);
    }
    return hm_json_kept(json, added);
}

static hm_status restore_anchors(const cJSON *list, hm_finding *finding, hm_error *error) {
    for (const cJSON *item = list ? list->child : NULL; item; item = item->next) {
        double numbers[ANCHOR_NUMBERS];
        for (int i = 0; i < ANCHOR_NUMBERS; i++) {
            numbers[i] = cJSON_GetNumberValue(cJSON_GetArrayItem(item, i));
        }
        if (finding->anchor_count == HM_MAX_ANCHORS || !hm_is_finite(numbers + 2) ||
            hm_lattice_check(numbers, NULL) != HM_OK) {
            return hm_fail_input(error, "its anchors are damaged");
        }
        finding->anchors[finding->anchor_count++] =
            (hm_anchor){{numbers[0], numbers[1], numbers[2]}, numbers[3], numbers[4]};
    }
    return HM_OK;
}

hm_status hm_finding_restore(const cJSON *json, hm_finding *finding, hm_error *error) {
    int state = HM_TRANSIENT, kind = -1;
    const cJSON *shape = hm_json_member(json, "shape"), *notes = hm_json_member(json, "notes");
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
    finding->shape = cJSON_Duplicate(shape, true);
    finding->notes = cJSON_Duplicate(notes, true);
    return finding->shape && finding->notes ? restore_anchors(hm_json_member(json, "anchors"), finding, error)
                                            : hm_fail_memory(error);
}
