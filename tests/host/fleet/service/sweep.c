// A sweep's motion, from the C client to the server's map.
#include "hallmap/client.h"
#include "tests/support/program.h"

typedef struct timed_point {
    float x, y, z;
    uint32_t nanoseconds;
} timed_point;

static void destroy_client(void *client) {
    hm_client_destroy(client);
}

Test(sweep, from_the_c_client_is_compensated_and_a_wrong_one_is_refused_before_it_is_sent) {
    const server *running = start_server(WORDS("--sensor", "lidar"));
    hm_client_options options = hm_default_client_options();
    options.endpoint = running->endpoint;
    options.robot = "r";
    hm_client *client = NULL;
    OK(hm_client_connect(&options, &client, &test_error));
    at_end(destroy_client, client);

    // The sensor drives a metre towards a wall, which it sees at the start, in the middle and at the end.
    const timed_point skewed[] = {{5.05F, 0.05F, 0.05F, 0}, {4.55F, 1.05F, 0.05F, 50}, {4.05F, 2.05F, 0.05F, 100}};
    const hm_points points = {skewed, HM_COUNT_OF(skewed), sizeof *skewed, {0, 4, 8}};
    hm_timed_pose poses[] = {{0, hm_pose_identity()}, {100, hm_pose_identity()}};
    poses[1].hall_from_sensor.position[0] = 1;
    hm_sweep sweep = hm_default_sweep();
    sweep.time_type = HM_TIME_UINT32;
    REFUSED(hm_client_send_sweep(client, NULL, &poses[0].hall_from_sensor, &points, &sweep, &test_error), "2 to 128");

    sweep.poses = poses;
    sweep.pose_count = HM_COUNT_OF(poses);
    OK(hm_client_send_sweep(client, NULL, &poses[0].hall_from_sensor, &points, &sweep, &test_error));
    const hm_map *map = loaded_map(scratch(formatted("data/%s", text_of(ask(running, "{'op': 'snapshot'}"), "file"))));
    REQUIRE(hm_map_summarise(map).occupied_voxels == 3);
    for (int i = 0; i < 3; i++) {
        REQUIRE(state_at(map, 5.05, i + 0.05, 0.05) == HM_OCCUPIED);
    }

    poses[1].time = NAN;
    REFUSED(hm_client_send_sweep(client, NULL, &poses[0].hall_from_sensor, &points, &sweep, &test_error), "finite");
    sweep.time_type = HM_TIME_UINT64;
    REFUSED(hm_client_send_sweep(client, NULL, &poses[0].hall_from_sensor, &points, &sweep, &test_error), "beside x");
}
