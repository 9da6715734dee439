// robot ENDPOINT: sends one scan, and prints the findings.
#include <hallmap/client.h>
#include <stdio.h>

int main(int count, char **words) {
    hm_client_options options = hm_default_client_options();
    options.endpoint = count > 1 ? words[1] : options.endpoint;
    options.robot = "husky-1";
    const hm_points points = hm_packed_points((const float[]){2, 0, 0.5F, 2, 0.1F, 0.5F}, 2);
    const hm_pose pose = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, {4, 5.5, 0.9}};
    hm_client *client = NULL;
    hm_error error;
    const char *reply = NULL;
    const bool failed = hm_client_connect(&options, &client, &error) ||
                        hm_client_send_scan(client, "ouster-os0", &pose, &points, &error) ||
                        hm_client_request(client, "{\"op\": \"findings\"}", &reply, &error);
    puts(failed ? error.message : reply);
    hm_client_destroy(client);
    return failed;
}
