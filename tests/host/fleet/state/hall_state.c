// Findings over time, through the server.
#include <signal.h>

#include "tests/support/program.h"
#include "tests/support/supermarket.h"

static const hm_box room = {{0, 0, 0}, {16, 8, 3}}, cabinet = {{3, 6, 0}, {3.8, 6.6, 1.2}},
                    pallet = {{9, 1, 0}, {10.4, 2, 2}};

static const cJSON *say(const server *running, const char *text) {
    return ask(running, json_text(text));
}

static void require_refusal_of(const server *running, const char *text, const char *words) {
    CONTAINS(text_of(hm_json_member(exchange(running, json_text(text), NULL, 0), "error"), "message"), words);
}

static void send_at(const server *running, const char *robot, double time, const test_scan *scan) {
    static int seq;
    const char *request = formatted("{\"time\": %.2f, %s", time, scan_request(robot, seq++, scan) + 1);
    REQUIRE(cJSON_IsTrue(hm_json_member(exchange(running, request, scan->xyz, 12 * scan->points.count), "ok")));
}

static test_scan scan_at(const hm_box *boxes, size_t count, double x, double time) {
    return scan_scene(scene_of_boxes(boxes, count), preset("ouster-os0"), 512, 96, pose_at(x, 4, 1),
                      (uint64_t)(100 * time));
}

static void look(const server *running, const char *robot, const hm_box *boxes, size_t count, double from,
                 int seconds) {
    for (int i = 0; i < seconds; i++) {
        const test_scan scan = scan_at(boxes, count, 5 + i % 4, from + i);
        send_at(running, robot, from + i, &scan);
    }
}

static server *start_with_cabinet(void) {
    hm_map *model = test_map(0.1);
    for (int i = 0; i < 14; i++) {
        const test_scan scan = scan_at((const hm_box[]){room, cabinet}, 2, 1.5 + i, i);
        insert_scan(test_context(), model, &scan);
    }
    OK(hm_map_save(test_context(), model, scratch("model.h5"), &test_error));
    return start_server(WORDS("--model", scratch("model.h5")));
}

static const cJSON *all_findings(const server *running) {
    return hm_json_member(say(running, "{'op': 'findings', 'all': true}"), "findings");
}

static void require_finding(const cJSON *findings, int index, const char *kind, const char *state) {
    const cJSON *finding = cJSON_GetArrayItem(findings, index);
    REQUIRE(finding && strcmp(text_of(finding, "kind"), kind) == 0 && strcmp(text_of(finding, "state"), state) == 0,
            "%s", hm_json_print(findings));
}

// After a crash, after a clean stop, and in a snapshot.
static server *require_lasting_state(server *running, const char *model) {
    const char *const questions[] = {"{'op': 'findings', 'all': true}", "{'op': 'changes', 'since': 0}",
                                     "{'op': 'model'}", "{'op': 'compare'}", "{'op': 'status'}"};
    for (int clean = 0; clean < 2; clean++) {
        const cJSON *before[HM_COUNT_OF(questions)];
        for (size_t i = 0; i < HM_COUNT_OF(questions); i++) {
            before[i] = say(running, questions[i]);
        }
        stop_server(running, clean ? SIGTERM : SIGKILL);
        running = start_server(WORDS("--model", model));
        for (size_t i = 0; i < HM_COUNT_OF(questions) - 1; i++) {
            REQUIRE(cJSON_Compare(before[i], say(running, questions[i]), true), "%s", questions[i]);
        }
        cr_assert_str_eq(text_of(before[4], "digest"), text_of(say(running, questions[4]), "digest"));
    }
    const char *file = scratch(formatted("data/%s", text_of(say(running, "{'op': 'snapshot'}"), "file")));
    REQUIRE(cJSON_Compare(hm_json_member(answer_of(WORDS("info", file)), "findings"), all_findings(running), true));
    return running;
}

Test(hall_state, a_finding_is_confirmed_acknowledged_accepted_or_resolved_and_survives_restarts) {
    server *running = start_with_cabinet();
    const hm_box changed[] = {room, pallet}, restored[] = {room, pallet, cabinet};
    look(running, "r1", restored, 3, 1000, 2);
    look(running, "r1", changed, 2, 1002, 4);
    require_finding(all_findings(running), 0, "exceeding", "transient");
    REQUIRE(length_of(say(running, "{'op': 'findings'}"), "findings") == 0);
    running = require_lasting_state(running, scratch("model.h5"));
    look(running, "r2", changed, 2, 1006, 8);
    const cJSON *findings = all_findings(running), *first = findings->child;
    require_finding(findings, 0, "exceeding", "confirmed");
    require_finding(findings, 1, "missing", "confirmed");
    REQUIRE(cJSON_GetArraySize(findings) == 2 && number_of(first, "id") == 1 && length_of(first, "robots") == 2);
    REQUIRE(number_of(first, "first_seen") <= 1001 && number_of(first, "last_seen") == 1013);
    REQUIRE(run_program(
                WORDS("ask", "findings", "--fail-on-findings", "--server", running->endpoint, "-o", scratch("a.csv")))
                .status == 3);
    CONTAINS(file_contents(scratch("a.csv"), NULL), "\r\n2,\"confirmed\",");
    CONTAINS(run_program(WORDS("ask", "acknowledge", "2", "--by", "Zoë", "--server", running->endpoint)).out,
             "acknowledged");
    say(running, "{'op': 'accept', 'finding': 1}");
    require_refusal_of(running, "{'op': 'accept', 'finding': 1}", "accepted already");
    REQUIRE(length_of(say(running, "{'op': 'compare'}"), "clusters") == 1);
    running = require_lasting_state(running, scratch("model.h5"));
    look(running, "r1", restored, 3, 1020, 14);
    findings = all_findings(running);
    require_finding(findings, 1, "missing", "resolved");
    REQUIRE(length_of(say(running, "{'op': 'findings'}"), "findings") == 0 &&
            strcmp(text_of(findings->child->next, "by"), "Zoë") == 0);
    // The model has the pallet now.
    look(running, "r1", (const hm_box[]){room, cabinet}, 2, 1040, 18);
    findings = hm_json_member(say(running, "{'op': 'findings'}"), "findings");
    require_finding(findings, 0, "missing", "confirmed");
    REQUIRE(cJSON_GetArraySize(findings) == 1 && number_of(findings->child, "voxels") > 400);
    const cJSON *changes = say(running, "{'op': 'changes', 'since': 2}");
    REQUIRE(length_of(changes, "changes") == 5 && cJSON_IsTrue(hm_json_member(changes, "complete")), "%s",
            hm_json_print(changes));
}

static const cJSON *finding_of_kind(const server *running, const char *kind) {
    const cJSON *finding = NULL;
    cJSON_ArrayForEach(finding, all_findings(running)) {
        if (strcmp(text_of(finding, "kind"), kind) == 0) {
            return finding;
        }
    }
    cr_assert_fail("no finding is %s", kind);
    return NULL;
}

static void require_same_moves(const server *running) {
    const cJSON *served = say(running, "{'op': 'compare'}");
    const char *file = scratch(formatted("data/%s", text_of(say(running, "{'op': 'snapshot'}"), "file")));
    REQUIRE(length_of(served, "moves") == 1);
    for (int threads = 1; threads <= 3; threads += 2) {
        const cJSON *answer =
            answer_of(WORDS("compare", scratch("model.h5"), file, "--threads", formatted("%d", threads)));
        REQUIRE(cJSON_Compare(hm_json_member(served, "clusters"), hm_json_member(answer, "clusters"), true));
        REQUIRE(cJSON_Compare(hm_json_member(served, "moves"), hm_json_member(answer, "moves"), true));
    }
}

Test(hall_state, a_move_is_fitted_when_it_is_confirmed_and_kept_across_scans_and_restarts) {
    server *running = start_with_cabinet();
    const hm_box moved[] = {room, {{6, 6, 0}, {6.8, 6.6, 1.2}}};
    look(running, "r1", moved, 2, 1000, 5);
    REQUIRE(!hm_json_member(finding_of_kind(running, "missing"), "displacement"));

    look(running, "r1", moved, 2, 1005, 10);
    running = require_lasting_state(running, scratch("model.h5"));
    const cJSON *fitted = hm_json_member(finding_of_kind(running, "missing"), "displacement");
    REQUIRE(fitted, "%s", hm_json_print(all_findings(running)));
    NEAR(fitted->child->valuedouble, 3, 0.1);

    look(running, "r1", moved, 2, 1015, 3);
    running = require_lasting_state(running, scratch("model.h5"));
    REQUIRE(cJSON_GetArraySize(all_findings(running)) == 2);
    REQUIRE(cJSON_Compare(fitted, hm_json_member(finding_of_kind(running, "missing"), "displacement"), true));
    REQUIRE(cJSON_Compare(fitted, hm_json_member(finding_of_kind(running, "exceeding"), "displacement"), true));
    require_same_moves(running);
}

Test(hall_state, walkers_and_robots_are_never_confirmed_but_an_obstacle_is) {
    const server *running = start_with_cabinet();
    say(running, "{'op': 'pose', 'robot': 'parked', 'position': [12, 6, 0.5]}");
    int transient = 0;
    // For a minute someone with a wide load walks up and down at 1.2 m/s, and leaves a trail that touches the pallet
    // and is as large. A second robot stands still. In most scans the trail already shows the walker to be
    // intermittent.
    for (int i = 0; i < 180; i++) {
        const double time = i / 3.0, x = 3 + fabs(fmod(1.2 * time, 20) - 10);
        const hm_box boxes[] = {
            room, cabinet, pallet, {{x, 2.3, 0}, {x + 0.3, 3.1, 1.8}}, {{11.6, 5.6, 0}, {12.4, 6.4, 1.2}}};
        test_scan scan = scan_at(boxes, HM_COUNT_OF(boxes), 6 + 0.02 * i, time);
        scan.sensor.kind = HM_SENSOR_TRIPOD; // so that a single hit shows
        send_at(running, "r1", time, &scan);
        transient += cJSON_GetArraySize(all_findings(running)) > 1;
    }
    const cJSON *changes = hm_json_member(say(running, "{'op': 'changes', 'since': 0}"), "changes"),
                *finding = hm_json_member(changes->child, "finding");
    double centroid[3];
    REQUIRE(finding, "%s", hm_json_print(all_findings(running)));
    OK(hm_json_numbers(finding, "centroid", centroid, 3, &test_error));
    REQUIRE(transient > 30 && cJSON_GetArraySize(changes) == 1 && hm_box_holds(&pallet, centroid, 0.1), "%d: %s",
            transient, hm_json_print(changes));
}

Test(hall_state, brief_visits_add_up_and_what_joins_a_finding_is_told_again) {
    const server *running = start_with_cabinet();
    const hm_box boxes[] = {room, cabinet, pallet, {{7.7, 1, 0}, {8.9, 2, 1.4}}};
    for (int visit = 0; visit < 4; visit++) {
        REQUIRE(length_of(say(running, "{'op': 'findings'}"), "findings") == 0 || visit == 3);
        look(running, "r1", boxes, 3, 600 * visit, 2);
    }
    say(running, "{'op': 'acknowledge', 'finding': 1}");
    look(running, "r1", boxes, 4, 3000, 6);
    require_finding(all_findings(running), 0, "exceeding", "acknowledged");
    look(running, "r1", boxes, 4, 3006, 8);
    require_finding(all_findings(running), 0, "exceeding", "confirmed");
}

Test(hall_state, rules_change_at_run_time_and_a_region_is_forgotten) {
    server *running = start_with_cabinet();
    answer_of(WORDS("ask", "edit", "--confirm-seconds", "2", "--server", running->endpoint));
    look(running, "r1", (const hm_box[]){room, pallet, cabinet}, 3, 0, 2);
    look(running, "r1", (const hm_box[]){room, pallet}, 2, 2, 6);
    require_refusal_of(running, "{'op': 'edit', 'rules': {'min_voxels': 5}, 'model_version': 0}", "version 1, not 0");
    require_refusal_of(running, "{'op': 'edit', 'rules': {'min_voxels': 5, 'tolerance': 5}}", "7 voxels");
    require_refusal_of(running, "{'op': 'edit', 'rules': {'min_voxel': 5}}", "did you mean");
    require_refusal_of(running, "{'op': 'edit', 'rules': {'min_voxels': 5}, 'put': []}", "is a world model");
    REQUIRE(number_of(say(running, "{'op': 'edit', 'rules': {'ignore': [[0, 5, -1, 6, 8, 3]]}, 'model_version': 1}"),
                      "model_version") == 2);
    answer_of(WORDS("ask", "forget", "--box", "8,0,-1,11,3,3", "--server", running->endpoint));
    const cJSON *findings = all_findings(running);
    REQUIRE(strcmp(text_of(findings->child, "reason"), "forgotten") == 0 &&
            strcmp(text_of(findings->child->next, "reason"), "edited") == 0);
    running = require_lasting_state(running, scratch("model.h5"));
    // A flag that is new overrides its own rule, and leaves the others as they were edited.
    stop_server(running, SIGTERM);
    const cJSON *rules = hm_json_member(say(start_server(WORDS("--min-voxels", "30")), "{'op': 'model'}"), "rules");
    REQUIRE(number_of(rules, "min_voxels") == 30 && number_of(rules, "confirm_seconds") == 2 &&
            length_of(rules, "ignore") == 1);
}

Test(hall_state, accepting_and_editing_change_a_world_model_until_its_file_changes) {
    const char *model = source_file("configs/supermarket.json");
    server *running = start_server(WORDS("--model", model, "--resolution", "0.05"));
    const test_scan *scans =
        drive_down_aisle(supermarket_scene("{'remove': ['box-A2a'], 'put': [{'id': 'rack-B', 'xyz': [4.2, 1.75, 0]},"
                                           "{'id': 'pallet-1', 'contents': 'empty'}, {'id': 'n', 'type': 'box', "
                                           "'parent': 'A2b', 'size': [0.4, 0.3, 0.3]}]}"),
                         10, 6, 1);
    for (int i = 0; i < 30; i++) {
        send_at(running, "r1", i, &scans[i % 10]);
    }
    const cJSON *findings = hm_json_member(say(running, "{'op': 'findings'}"), "findings"), *finding = NULL;
    REQUIRE(cJSON_GetArraySize(findings) == 4 && cJSON_GetArraySize(all_findings(running)) == 4, "%s",
            hm_json_print(all_findings(running)));
    cJSON_ArrayForEach(finding, findings) {
        say(running, formatted("{'op': 'accept', 'finding': %g}", number_of(finding, "id")));
    }
    const cJSON *compared = say(running, "{'op': 'compare'}");
    REQUIRE(length_of(compared, "clusters") + length_of(compared, "deviations") == 0 &&
            cJSON_GetArraySize(all_findings(running)) == 4);
    require_refusal_of(running, "{'op': 'edit', 'put': [{'id': 'A1', 'parent': 'A1a'}]}", "circle");
    const double version =
        number_of(answer_of(WORDS("ask", "edit", scratch_text("edit.json", "{\"remove\": [\"box-A3a\"]}"), "--server",
                                  running->endpoint)),
                  "version");
    const cJSON *delta =
        hm_json_member(say(running, formatted("{'op': 'changes', 'since': %g}", version - 1)), "changes")->child;
    REQUIRE(length_of(delta, "remove") == 1 && strlen(at_end(free, hm_json_print(delta))) < 100);
    require_finding(all_findings(running), 4, "exceeding", "transient");
    stop_server(require_lasting_state(running, model), SIGTERM);
    running = start_server(WORDS("--model", scratch("reality.json")));
    CONTAINS(file_contents(running->log_path, NULL), "snapshots/before-new-model");
    REQUIRE(cJSON_GetArraySize(all_findings(running)) == 4);
}
