// The server, from the outside.
#include <glob.h>
#include <signal.h>
#include <unistd.h>
#include <zmq.h>

#include "ipc/endpoint.h"
#include "tests/support/program.h"

#define STATUS "{\"op\": \"status\"}"
#define POSE "\"pose\": {\"position\": [1, 2, 1], \"orientation\": {\"w\": 1, \"x\": 0, \"y\": 0, \"z\": 0}}"
#define SCAN(rest) "{\"op\": \"scan\", \"robot\": \"r\", " rest "}"

static const hm_box room[] = {{{0, 0, 0}, {10, 6, 3}}, {{5, 1, 0}, {6, 2, 1}}};

// Poses pass through a quaternion on the wire, so these are ones that it keeps to the bit.
static test_scan *drive(size_t boxes, size_t count) {
    const hm_scene *scene = scene_of_boxes(room, boxes);
    hm_sensor sensor = preset("ouster-os0");
    sensor.angle_error = 0;
    test_scan *scans = test_memory(count * sizeof *scans);
    for (size_t i = 0; i < count; i++) {
        const hm_pose pose = hm_pose_from_angles((const double[3]){2 + 6 * (double)i / (double)count, 4, 1}, 0, 0, 0);
        scans[i] = scan_scene(scene, sensor, 512, 96, pose, 10 * i + boxes);
    }
    return scans;
}

static void require_map(const server *running, const test_scan *scans, size_t count) {
    const cJSON *status = ask(running, STATUS);
    REQUIRE(number_of(status, "scans") == (double)count, "%g scans", number_of(status, "scans"));
    cr_assert_str_eq(text_of(status, "digest"), digest_of(map_of(test_context(), 0.1, scans, count)));
}

static size_t count_files(const char *pattern) {
    glob_t found;
    const size_t count = glob(scratch(pattern), 0, NULL, &found) == 0 ? found.gl_pathc : 0;
    globfree(&found);
    return count;
}

Test(service, finds_a_change_offers_a_station_and_saves_the_offline_map) {
    OK(hm_map_save(test_context(), map_of(test_context(), 0.1, drive(1, 4), 4), scratch("model.h5"), &test_error));
    const server *running = start_server(WORDS("--model", scratch("model.h5")));
    const test_scan *scans = drive(2, 4);
    REQUIRE(length_of(ask(running, "{\"op\": \"compare\"}"), "clusters") == 0);
    // A question sees the scans that were sent before it, even without waiting for their replies.
    for (int i = 0; i < 4; i++) {
        send_frames(running->socket, scan_request("r1", i, &scans[i]), scans[i].xyz, scans[i].points.count * 12);
    }
    send_frames(running->socket, "{\"op\": \"compare\"}", NULL, 0);
    for (int i = 0; i < 4; i++) {
        REQUIRE(number_of(receive_reply(running->socket), "scans") == i + 1);
    }
    const cJSON *clusters = hm_json_member(receive_reply(running->socket), "clusters");
    double centroid[3];
    OK(hm_json_numbers(cJSON_GetArrayItem(clusters, 0), "centroid", centroid, 3, &test_error));
    REQUIRE(cJSON_GetArraySize(clusters) == 1 && hm_box_holds(&room[1], centroid, 0.1));
    REQUIRE(length_of(ask(running, "{\"op\": \"next\", \"from\": [3, 4, 1], \"sensor\": \"blk360\", \"count\": 1}"),
                      "stations") == 1);
    require_map(running, scans, 4);
    const char *file = text_of(ask(running, "{\"op\": \"snapshot\"}"), "file");
    cr_assert_str_eq(digest_of(loaded_map(scratch(formatted("data/%s", file)))),
                     text_of(ask(running, STATUS), "digest"));
    CONTAINS(run_program(WORDS("ask", "compare", "--server", running->endpoint)).out, "exceeding");
}

Test(service, a_broken_request_gets_its_cause_and_changes_nothing) {
    const server *running = start_server(WORDS("--memory-mb", "50"));
    const test_scan *scans = drive(1, 1);
    send_scan(running, "r", 0, scans);
    const struct {
        const char *text;
        size_t payload;
        const char *cause;
    } cases[] = {
        {"not json", 0, "not valid JSON"},
        {"", 0, "ends too early"},
        {"[]", 0, "object"},
        {"{}", 0, "\"op\" is missing"},
        {"{\"op\": \"stats\"}", 0, "did you mean \"status\""},
        {STATUS, 12, "one frame"},
        {"{\"op\": \"compare\"}", 0, "give it a `model`"},
        {"{\"op\": \"next\", \"form\": [1, 2, 3]}", 0, "did you mean \"from\""},
        {"{\"op\": \"next\", \"from\": [1, 2]}", 0, "array of 3"},
        {"{\"op\": \"next\", \"count\": 101}", 0, "count"},
        {SCAN("\"seq\": 1, " POSE), 0, "two frames"},
        {SCAN("\"seq\": 1, " POSE), 13, "no multiple"},
        {SCAN("\"seq\": 1"), 12, "\"pose\""},
        {SCAN("\"seq\": -1, " POSE), 12, "\"seq\""},
        {SCAN("\"seq\": 1, \"boot\": \"a\\nb\", " POSE), 12, "printable"},
        {SCAN("\"seq\": 1, \"sensor\": \"configs/vlp-16.json\", " POSE), 12, "no sensor preset"},
        {SCAN("\"seq\": 1, \"sensor\": {\"max_range\": 9000}, " POSE), 12, "max_range"},
        {SCAN("\"seq\": 1, \"offsets\": [0, 4, 12], " POSE), 12, "\"offsets\""},
        {SCAN("\"seq\": 1, \"pose\": {\"position\": [1e9, 0, 0], \"orientation\": {\"w\": 1, \"x\": 0, \"y\": 0, "
              "\"z\": 0}}"),
         12, "limit"},
        {SCAN("\"seq\": 1, \"pose\": {\"position\": [0, 0, 0], \"orientation\": {\"w\": 0, \"x\": 0, \"y\": 0, \"z\": "
              "0}}"),
         12, "quaternion"},
        {memset(test_memory(70000), ' ', 70000), 0, "limit"},
    };
    for (size_t i = 0; i < HM_COUNT_OF(cases); i++) {
        const cJSON *reply = exchange(running, cases[i].text, cases[i].payload ? scans->xyz : NULL, cases[i].payload);
        REQUIRE(cJSON_IsFalse(hm_json_member(reply, "ok")), "case %zu", i);
        CONTAINS(text_of(hm_json_member(reply, "error"), "message"), cases[i].cause);
    }
    require_map(running, scans, 1);
    REQUIRE(cJSON_IsFalse(hm_json_member(exchange(running, SCAN("\"seq\": 1, " POSE), scans->xyz, 12), "repeated")));
}

Test(service, answers_req_sockets_and_echoes_the_id) {
    const server *running = start_server(WORDS("--resolution", "0.2"));
    for (int correlates = 0; correlates < 2; correlates++) {
        void *socket = connect_to(running, ZMQ_REQ);
        REQUIRE(zmq_setsockopt(socket, ZMQ_REQ_CORRELATE, &correlates, sizeof correlates) == 0);
        send_frames(socket, "{\"op\": \"status\", \"id\": 5000000000000001}", NULL, 0);
        const cJSON *reply = receive_reply(socket);
        REQUIRE(number_of(reply, "id") == 5000000000000001 && number_of(reply, "resolution") == 0.2);
        send_frames(socket, "{\"op\": \"dance\", \"id\": \"first\"}", NULL, 0);
        cr_assert_str_eq(text_of(receive_reply(socket), "id"), "first");
    }
}

Test(service, takes_padded_points_and_counts_a_scan_once_for_each_boot) {
    const server *running = start_server(WORDS("--sensor", "ouster-os0"));
    test_scan scan = drive(1, 1)[0];
    char *records = test_memory(scan.points.count * 22);
    for (size_t i = 0; i < scan.points.count; i++) {
        memcpy(records + 22 * i + 5, scan.xyz + 3 * i, 12);
    }
    scan.points = (hm_points){records, scan.points.count, 22, {5, 9, 13}};
    send_scan(running, "r", 7, &scan);
    REQUIRE(cJSON_IsTrue(hm_json_member(send_scan(running, "r", 7, &scan), "repeated")));
    require_map(running, drive(1, 1), 1);
    REQUIRE(number_of(send_scan(running, "another", 7, &scan), "scans") == 2);
    REQUIRE(number_of(exchange(running, SCAN("\"seq\": 7, \"boot\": \"b\", " POSE), "", 0), "scans") == 3);
}

Test(service, keeps_every_acknowledged_scan_through_stops_kills_and_checkpoints) {
    enum { SCANS = 15 };
    const test_scan *scans = drive(2, SCANS);
    const int signals[] = {SIGKILL, SIGTERM, SIGKILL, SIGINT, SIGKILL};
    for (int run = 0; run < 5; run++) {
        server *running = start_server(WORDS("--journal-mb", "1"));
        require_map(running, scans, 3 * (size_t)run);
        for (int i = hm_max(3 * run - 2, 0); i < 3 * run + 3; i++) {
            send_scan(running, "r", i, &scans[i]);
        }
        REQUIRE(stop_server(running, signals[run]) == (signals[run] == SIGKILL ? -SIGKILL : 0), "%s",
                file_contents(running->log_path, NULL));
        REQUIRE((count_files("data/journal-*") == 0) == (signals[run] != SIGKILL));
    }
    require_map(start_server(WORDS("--threads", "1")), scans, SCANS);
}

Test(service, drops_a_torn_tail_with_a_word_and_refuses_a_journal_with_a_gap) {
    const test_scan *scans = drive(1, 2);
    server *running = start_server(WORDS("--threads", "2"));
    send_scan(running, "r", 0, &scans[0]);
    send_scan(running, "r", 1, &scans[1]);
    stop_server(running, SIGKILL);
    size_t size = 0;
    const char *journal = file_contents(scratch("data/journal-000000000001.hmj"), &size);
    scratch_bytes("data/journal-000000000001.hmj", journal, size - 1000);
    running = start_server(WORDS("--threads", "2"));
    require_map(running, scans, 1);
    CONTAINS(file_contents(running->log_path, NULL), "only partly written");
    send_scan(running, "r", 1, &scans[1]);
    stop_server(running, SIGKILL);
    REQUIRE(unlink(scratch("data/checkpoint.h5")) == 0);
    require_failure(1, "checkpoint.h5 is missing",
                    WORDS("serve", "--bind", "tcp://127.0.0.1:*", "--data", scratch("data")));

    // Without the history, only the gap shows that there was a checkpoint.
    REQUIRE(rename(scratch("data/undo"), scratch("history")) == 0);
    require_failure(1, "record 1 is in neither",
                    WORDS("serve", "--bind", "tcp://127.0.0.1:*", "--data", scratch("data")));
}

Test(service, refuses_to_start_where_it_would_do_harm) {
    const char *data = scratch("data"), *any = "tcp://127.0.0.1:*";
    server *running = start_server(WORDS("--resolution", "0.05"));
    require_failure(1, "another server is using", WORDS("serve", "--bind", any, "--data", data));
    require_failure(1, "in use", WORDS("serve", "--bind", running->endpoint, "--data", scratch("other")));
    REQUIRE(stop_server(running, SIGTERM) == 0 && !file_exists(scratch("other")));
    require_failure(1, "resolution of 0.05 m, not 0.1",
                    WORDS("serve", "--bind", any, "--data", data, "--resolution", "0.1"));
    require_failure(1, "absent.h5", WORDS("serve", "--bind", any, "--data", data, "--model", scratch("absent.h5")));
}

// No socket is opened here.
Test(service, takes_only_loopback_endpoints) {
    const char *const good[] = {"tcp://127.0.0.1:5555", "tcp://localhost:*", "tcp://[::1]:1", "ipc://hall"};
    const char *const bad[] = {"tcp://*:5555", "tcp://0.0.0.0:1", "tcp://127.0.0.1.example:1",
                               "tcp://[::]:1", "tcp://127.0.0.1", "tcp://127.0.0.1:70000",
                               "5555"};
    for (size_t i = 0; i < HM_COUNT_OF(good); i++) {
        OK(hm_check_endpoint(good[i], false, &test_error));
    }
    for (size_t i = 0; i < HM_COUNT_OF(bad); i++) {
        REFUSED(hm_check_endpoint(bad[i], false, &test_error), bad[i]);
    }
}

Test(service, simulated_robots_stream_to_it) {
    const server *running = start_server(WORDS("--threads", "2"));
    for (int run = 1; run <= 2; run++) {
        answer_of(WORDS("simulate", "--size", "10,6,4", "--scans", "5", "--rays", "256,64", "--robots", "3", "--server",
                        running->endpoint));
        REQUIRE(number_of(answer_of(WORDS("ask", "status", "--server", running->endpoint)), "scans") == 5 * run);
    }
    require_failure(1, "no reply within",
                    WORDS("ask", "status", "--server", formatted("ipc://%s", scratch("nobody")), "--timeout", "0.1"));
}
