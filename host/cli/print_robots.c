// Prints a server's robots as a table.
#include <stdio.h>
#include <time.h>

#include "host/cli/print.h"

enum { CELL_BYTES = 64 };

static void format_time(double seconds, char text[CELL_BYTES]) {
    const time_t whole = (time_t)seconds;
    struct tm parts;
    if (!gmtime_r(&whole, &parts) || strftime(text, CELL_BYTES, "%Y-%m-%d %H:%M:%S", &parts) == 0) {
        snprintf(text, CELL_BYTES, "-");
    }
}

static void print_robot(const cJSON *robot) {
    const cJSON *health = hm_json_member(robot, "health");
    char since[CELL_BYTES], seen[CELL_BYTES] = "-", place[CELL_BYTES] = "-", drift[CELL_BYTES] = "-";
    char offset[CELL_BYTES] = "-";
    format_time(hm_number_in(health, "since"), since);

    if (hm_json_member(robot, "position")) {
        format_time(hm_number_in(robot, "time"), seen);
        snprintf(place, sizeof place, "%.2f, %.2f, %.2f", hm_coordinate_in(robot, "position", 0),
                 hm_coordinate_in(robot, "position", 1), hm_coordinate_in(robot, "position", 2));
    }
    const cJSON *present = hm_json_member(hm_json_member(robot, "drift"), "present");
    if (present) {
        snprintf(drift, sizeof drift, "%.2f", hm_number_in(present, "shift"));
    }
    if (hm_json_member(robot, "clock_offset")) {
        snprintf(offset, sizeof offset, "%+.1f", hm_number_in(robot, "clock_offset"));
    }

    printf("%-16s %-9s %-20s %-20s %-22s %9s %10s\n", hm_text_in(robot, "robot"), hm_text_in(health, "state"), since,
           seen, place, drift, offset);
    if (hm_json_member(health, "reason")) {
        printf("    %s\n", hm_text_in(health, "reason"));
    }
}

void hm_print_robots(const cJSON *answer) {
    printf("%-16s %-9s %-20s %-20s %-22s %9s %10s\n", "robot", "health", "since [UTC]", "last placed [UTC]", "position",
           "drift [m]", "clock [s]");
    const cJSON *robot = NULL;
    cJSON_ArrayForEach(robot, hm_json_member(answer, "robots")) {
        print_robot(robot);
    }
    cJSON_ArrayForEach(robot, hm_json_member(answer, "unplaced")) {
        print_robot(robot);
    }
}
