// The program on machines with all kinds of GPU. It is built on the stand-in here.
#include <signal.h>

#include "tests/support/program.h"

static const char *one_scan(void) {
    const hm_box room = {{0, 0, 0}, {5, 4, 3}};
    const test_scan scan = scan_scene(scene_of_boxes(&room, 1), preset("lidar"), 256, 64, pose_at(2, 2, 1), 1);
    return scan_file("scan.pcd", &scan);
}

Test(program, without_a_usable_gpu_auto_says_why_once_and_cuda_refuses) {
    const char *const cases[][2] = {{"no driver", "no NVIDIA driver"},
                                    {"old driver", "too old: it has CUDA 11.4"},
                                    {"no device", "finds no device"},
                                    {"old device", "no code for GPU 0 (stand-in 0, sm_61)"},
                                    {"wrong results", "did not pass its self-test"}};
    const char *scan = one_scan(), *map = scratch("map.h5");
    const char *digest = text_of(answer_of(WORDS("map", scan, "-o", map, "--backend", "cpu")), "digest");
    for (size_t i = 0; i < HM_COUNT_OF(cases); i++) {
        setenv("STAND_IN_MACHINE", cases[i][0], 1);
        const outcome done = run_program(WORDS("map", scan, scan, "-o", map));
        REQUIRE(done.status == 0 && strstr(done.err, cases[i][1]) && strchr(done.err, '\n')[1] == '\0', "%s", done.err);
        cr_assert_str_eq(text_of(answer_of(WORDS("map", scan, "-o", map)), "digest"), digest);
        require_failure(1, cases[i][1], WORDS("map", scan, "-o", map, "--backend", "cuda"));
        CONTAINS(text_of(answer_of(WORDS("doctor")), "cpu_reason"), cases[i][1]);
    }
}

Test(program, with_a_gpu_auto_takes_it_silently_and_doctor_lists_each) {
    cr_assert_str_empty(run_program(WORDS("map", one_scan(), "-o", scratch("map.h5"))).err);
    const cJSON *report = answer_of(WORDS("doctor", "--device", "1"));
    cr_assert_str_eq(text_of(report, "backend"), "cuda (stand-in 1)");
    REQUIRE(length_of(report, "gpus") == 2);
    cr_assert_str_eq(text_of(cJSON_GetArrayItem(hm_json_member(report, "gpus"), 0), "self_test"), "passed");

    require_failure(1, "there is no GPU 2", WORDS("doctor", "--backend", "cuda", "--device", "2"));
    setenv("STAND_IN_MEMORY_MB", "20", 1);
    require_failure(1, "out of memory", WORDS("doctor", "--backend", "cuda"));
}

Test(program, a_server_that_loses_its_gpu_keeps_its_map) {
    enum { SCANS = 12 };
    const hm_box room = {{0, 0, 0}, {5, 4, 3}};
    const hm_scene *scene = scene_of_boxes(&room, 1);
    hm_sensor sensor = preset("ouster-os0");
    sensor.angle_error = 0;
    test_scan scans[SCANS];
    setenv("STAND_IN_FAIL_AT", "900", 1); // after both self-tests and a few scans
    server *running = start_server(WORDS("--backend", "auto"));

    int refusals = 0;
    for (int i = 0; i < SCANS; i++) {
        scans[i] = scan_scene(scene, sensor, 256, 64,
                              hm_pose_from_angles((const double[3]){1 + 0.2 * i, 2, 1}, 0, 0, 0), (uint64_t)i);
        const cJSON *reply =
            exchange(running, scan_request("r", i, &scans[i]), scans[i].xyz, scans[i].points.count * 12);
        if (hm_json_member(reply, "error")) {
            cr_assert_str_eq(text_of(hm_json_member(reply, "error"), "code"), "device");
            send_scan(running, "r", i, &scans[i]);
            refusals++;
        }
    }

    REQUIRE(refusals == 1 && stop_server(running, SIGTERM) == 0, "%d refusals; %s", refusals,
            file_contents(running->log_path, NULL));
    cr_assert_str_eq(digest_of(loaded_map(scratch("data/checkpoint.h5"))),
                     digest_of(map_of(test_context(), 0.1, scans, SCANS)));
}
