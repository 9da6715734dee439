// Preparing and applying edits, and the state's way through a snapshot's text, without a server.
#include "host/fleet/state/edit_json.h"
#include "host/fleet/state/finding_json.h"
#include "host/fleet/state/saving.h"
#include "tests/support/program.h"

#define ROADMAP                                                                                                        \
    "'roadmap': {'vertices': [{'id': 'a', 'position': [0, 0]}, {'id': 'b', 'position': [4, 0]}], "                     \
    "'edges': [{'from': 'a', 'to': 'b'}]}"

#define HELD_ROUTE                                                                                                     \
    "{'robot': 'r', 'stops': [{'at': [5, 5]}], 'arrival': 10, 'state': 'held', 'radius': 0.3, 'speed': 1, "            \
    "'path': [[3, 2, 10]]}"

// The stored state may be null.
static void open_hall(hm_hall_state *hall, const char *stored) {
    *hall = (hm_hall_state){.context = test_context(), .map = test_map(0.1)};
    bool has_new_model = false;
    OK(hm_hall_state_restore(hall, stored, &has_new_model, &test_error));
}

static const char *text_of_state(const hm_hall_state *hall) {
    char *text = NULL;
    OK(hm_hall_state_store(hall, &text, &test_error));
    return at_end(free, text);
}

static const cJSON *record_of(const char *members) {
    return parsed(json_text(formatted("{'time': 10, %s}", members)));
}

Test(edit, preparing_changes_nothing_and_what_is_applied_comes_back_from_a_snapshot) {
    static const char *const edits[] = {
        "'op': 'edit', 'rules': {'min_voxels': 5}, " ROADMAP,
        "'op': 'edit', 'put': [{'id': 'n', 'type': 'box', 'size': [1, 1, 1]}]",
        "'op': 'forget', 'box': [0, 0, 1, 1]",
        "'op': 'mission', 'robot': 'r', 'event': 'start', 'position': [1, 2, 1], 'stations': [[5, 5]]",
        "'op': 'mission', 'robot': 'r', 'event': 'scan_finished'",
        "'op': 'pose', 'robot': 'r', 'position': [3, 2, 1]",
        "'op': 'unreachable', 'position': [7, 7, 1]",
        "'op': 'route', 'set': [" HELD_ROUTE "]",
        "'op': 'route', 'drop': 'r'"};
    hm_hall_state hall, restored;
    open_hall(&hall, NULL);

    for (size_t i = 0; i < HM_COUNT_OF(edits); i++) {
        const char *before = text_of_state(&hall);
        hm_hall_edit edit = {0};
        OK(hm_hall_edit_prepare(&hall, record_of(edits[i]), &edit, &test_error));
        cr_assert_str_eq(text_of_state(&hall), before);

        OK(hm_hall_edit_apply(&hall, &edit, NULL, &test_error));
        hm_hall_edit_free(&edit);
        cr_assert_str_neq(text_of_state(&hall), before);

        open_hall(&restored, text_of_state(&hall));
        cr_assert_str_eq(text_of_state(&restored), text_of_state(&hall));
        hm_hall_state_free(&restored);
    }
    hm_hall_state_free(&hall);
}

Test(edit, a_replay_keeps_the_rules_and_the_roadmap_of_an_edit_whose_nodes_no_longer_fit) {
    hm_hall_state hall;
    open_hall(&hall, NULL);
    OK(hm_map_new(0.1, &hall.model.reference.map, &test_error));

    const cJSON *record = record_of("'op': 'edit', 'rules': {'min_voxels': 5}, 'put': [], " ROADMAP);
    REFUSED(hm_hall_edit_replay(&hall, record, &test_error), "has no nodes");
    REQUIRE(hall.model.rules.min_voxels == 5 && hall.traffic.roadmap && hall.events.versions.model == 2);
    hm_hall_state_free(&hall);
}

static const char *printed(cJSON *json) {
    char *text = hm_json_print(json);
    cJSON_Delete(json);
    return at_end(free, text);
}

// Returns whether the shape had to be kept as it was stored.
static bool require_round_trip(const char *stored) {
    hm_finding restored = {0};
    OK(hm_finding_restore(parsed(stored), &restored, &test_error));
    cr_assert_str_eq(printed(hm_finding_store(&restored)), stored);

    const bool is_kept_as_stored = restored.shape.stored_form != NULL;
    hm_finding_free(&restored);
    return is_kept_as_stored;
}

Test(edit, a_findings_shape_is_restored_in_full_or_else_kept_as_it_was_stored) {
    hm_difference difference = {
        .object = "crate",
        .cluster = {.max = {1, 1, 1.0 / 3}, .voxels = 40, .displacement = {2.0 / 3}, .turn = 0.1, .has_moved = true},
        .evidence = {.worth = 40.123, .needed = 20, .broad = 30}};
    hm_finding finding = {.id = 1};
    REQUIRE(hm_finding_describe(&finding, &difference, true) && hm_finding_add_sighting(&finding, "r", 5));
    REQUIRE(hm_finding_set_note(&finding, HM_NOTE_TEXT, "late") && hm_finding_set_note(&finding, HM_NOTE_AUTHOR, "Al"));
    REQUIRE(!require_round_trip(printed(hm_finding_store(&finding))));

    difference.object = NULL;
    difference.cluster.has_moved = false;
    REQUIRE(hm_finding_describe(&finding, &difference, false) && finding.shape.is_move_carried_over);
    cr_assert_str_eq(finding.shape.object, "crate");
    REQUIRE(!require_round_trip(printed(hm_finding_store(&finding))));

    cJSON *older = hm_finding_store(&finding);
    cJSON_DeleteItemFromObject(cJSON_GetObjectItem(older, "shape"), "confidence");
    REQUIRE(require_round_trip(printed(older)));
    hm_finding_free(&finding);
}
