// Judging the supermarket's nodes by simulated drives down its aisle.
#include "tests/support/program.h"
#include "tests/support/supermarket.h"

static const cJSON *judged(const char *edit, double resolution, double length, uint64_t seed) {
    hm_map *map = map_of(test_context(), resolution, drive_down_aisle(supermarket_scene(edit), 14, length, seed), 14);
    OK(hm_map_save(test_context(), map, scratch("map.h5"), &test_error));
    return answer_of(WORDS("compare", source_file("configs/supermarket.json"), scratch("map.h5")));
}

static const cJSON *node_of(const cJSON *answer, const char *id) {
    const cJSON *node = NULL;
    cJSON_ArrayForEach(node, hm_json_member(answer, "nodes")) {
        if (strcmp(text_of(node, "id"), id) == 0) {
            return node;
        }
    }
    fail_test(__FILE__, __LINE__, "found", "no node %s", id);
}

// As "kind node", each once and no other.
static void require_findings(const cJSON *answer, const char *const *expected) {
    const char *found = ",";
    int count = 0;
    for (const char *const *list = WORDS("clusters", "deviations"); *list; list++) {
        const cJSON *item = NULL;
        cJSON_ArrayForEach(item, hm_json_member(answer, *list)) {
            found = formatted("%s%s %s,", found, text_of(item, "kind"), text_of(item, "node"));
            count++;
        }
    }
    for (; *expected; expected++, count--) {
        REQUIRE(strstr(found, formatted(",%s,", *expected)), "%s is not among %s", *expected, found);
    }
    REQUIRE(count == 0, "%s", found);
}

static void require_offset(const cJSON *node, double x, double y, double turn) {
    double offset[3];
    OK(hm_json_numbers(node, "offset", offset, 3, &test_error));
    REQUIRE(hypot(offset[0] - x, offset[1] - y) < 0.07, "%g, %g", offset[0], offset[1]);
    NEAR(number_of(node, "turn"), turn, 0.07);
}

Test(world, an_unchanged_supermarket_is_consistent) {
    for (uint64_t seed = 0; seed < 3; seed++) {
        const cJSON *answer = judged("{}", 0.03 + 0.01 * (double)seed, 7, seed);
        require_findings(answer, WORDS(NULL));
        REQUIRE(number_of(hm_json_member(answer, "coverage"), "observed") > 0.8, "%s",
                hm_json_print(hm_json_member(answer, "coverage")));
        cr_assert_str_eq(text_of(node_of(answer, "rack-A"), "placement"), "in_place");
        cr_assert_str_eq(text_of(node_of(answer, "pallet-1"), "contents"), "filled");
        cr_assert_str_eq(text_of(node_of(answer, "A2b"), "status"), "consistent");
    }
}

Test(world, boxes_that_left_or_came_are_found_by_their_faces) {
    // One of the new boxes fills its cell, so that only its front is seen, and one old one is pushed to the back.
    const char *edit =
        "{'remove': ['box-A2a', 'box-B3c', 'box-A1b', 'pallet-2'], 'put': [{'id': 'box-A3a', 'xyz': [0.1, 0.14, 0]},"
        "{'id': 'n1', 'type': 'box', 'parent': 'A2b', 'xyz': [0, -0.1, 0], 'size': [0.4, 0.3, 0.2]},"
        "{'id': 'n2', 'type': 'box', 'parent': 'B1b', 'size': [0.66, 0.6, 0.45]},"
        "{'id': 'n3', 'type': 'box', 'xyz': [7.6, 0.4, 0], 'size': [0.4, 0.3, 0.5]}]}";
    for (int coarse = 0; coarse < 2; coarse++) {
        require_findings(judged(edit, coarse ? 0.05 : 0.03, 7, 4),
                         WORDS("missing A2a", "missing B3c", "missing A1b", "missing pallet-2", "exceeding A2b",
                               "exceeding B1b", "exceeding aisle"));
    }
}

Test(world, what_is_hidden_is_unobserved_and_no_finding) {
    const cJSON *answer = judged("{'remove': ['box-B2b'], 'put': [{'id': 'wall', 'type': 'box', 'xyz': [4.3, 0.95, 0], "
                                 "'size': [3.2, 0.05, 3]}]}",
                                 0.05, 7, 5);
    require_findings(answer, WORDS(NULL));
    cr_assert_str_eq(text_of(node_of(answer, "B2b"), "status"), "unobserved");
    REQUIRE(length_of(hm_json_member(answer, "coverage"), "unobserved_objects") >= 6);
}

Test(world, racks_and_pallets_are_held_to_their_tolerances_and_areas) {
    const cJSON *answer = judged("{'put': [{'id': 'rack-B', 'xyz': [4.2, 1.75, 0]}, {'id': 'pallet-1', 'xyz': [0.1, "
                                 "-0.05, 0], 'contents': 'empty'},"
                                 "{'id': 'pallet-2', 'xyz': [0.45, 0.1, 0], 'rpy': [0, 0, 0.25]}]}",
                                 0.05, 7, 6);
    // The cells have moved with their rack, and are judged there.
    require_findings(answer, WORDS("shifted rack-B", "outside_area pallet-2", "empty pallet-1"));
    require_offset(node_of(answer, "rack-B"), 0.2, 0.15, 0);
    require_offset(node_of(answer, "pallet-1"), 0.1, -0.05, 0);
    require_offset(node_of(answer, "pallet-2"), 0.45, 0.1, 0.25);
    require_findings(judged("{'remove': ['rack-A'], 'put': [{'id': 'pallet-2', 'rpy': [0, 0, -0.35]}]}", 0.05, 7, 7),
                     WORDS("missing rack-A", "missing A1a", "missing A1b", "missing A2a", "missing A2c", "missing A3a",
                           "missing A3b", "shifted pallet-2"));
}
