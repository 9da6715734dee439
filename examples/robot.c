// robot ENDPOINT: sends one scan, and prints the findings.
#include <hallmap/client.h>
#include <stdio.h>
#include <stdlib.h>

static hm_status send_scan(hm_client *client, hm_error *error) {
    // Two points in the sensor's frame.
    const float xyz[] = {2, 0, 0.5F, 2, 0.1F, 0.5F};
    const hm_points points = hm_packed_points(xyz, 2);
    const hm_pose hall_from_sensor = {.rotation = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, .position = {4, 5.5, 0.9}};

    return hm_client_send_scan(client, "ouster-os0", &hall_from_sensor, &points, error);
}

int main(int argc, char **argv) {
    hm_client_options options = hm_default_client_options();
    options.robot = "husky-1";
    if (argc > 1) {
        options.endpoint = argv[1];
    }

    hm_client *client = NULL;
    const char *reply = NULL; // belongs to the client
    hm_error error;
    hm_status status = hm_client_connect(&options, &client, &error);
    if (status == HM_OK) {
        status = send_scan(client, &error);
    }
    if (status == HM_OK) {
        status = hm_client_request(client, "{\"op\": \"findings\"}", &reply, &error);
    }

    puts(status == HM_OK ? reply : error.message);
    hm_client_destroy(client);
    return status == HM_OK ? EXIT_SUCCESS : EXIT_FAILURE;
}
