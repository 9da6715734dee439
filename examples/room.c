// room SNAPSHOT: maps one scan of a round room, saves the map, and prints what it has at the wall and before it.
#include <hallmap/hallmap.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { COLUMNS = 720, ROWS = 100 };

// Returns what a sensor in the middle of the room sees of its wall, which is 3 m high, in the sensor's frame.
static hm_points scan_wall(void) {
    static float xyz[ROWS][COLUMNS][3];
    const float radius = 4.05F, full_turn = 6.2832F;

    for (int row = 0; row < ROWS; row++) {
        for (int column = 0; column < COLUMNS; column++) {
            const float azimuth = (float)column * full_turn / COLUMNS;
            xyz[row][column][0] = radius * cosf(azimuth);
            xyz[row][column][1] = radius * sinf(azimuth);
            xyz[row][column][2] = 0.03F * (float)row - 1.5F;
        }
    }
    return hm_packed_points(&xyz[0][0][0], (size_t)ROWS * COLUMNS);
}

static hm_status map_room(hm_context *context, hm_map *map, const char *path, hm_error *error) {
    const hm_points points = scan_wall();
    const hm_pose hall_from_sensor = {.rotation = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, .position = {0, 0, 1.5}};

    // No sensor is given, so it is inferred from the points.
    const hm_status status = hm_map_insert(context, map, NULL, &hall_from_sensor, &points, NULL, error);
    if (status != HM_OK) {
        return status;
    }
    return hm_map_save(context, map, path, error);
}

static void print_states(const hm_map *map) {
    const char *const names[] = {[HM_UNKNOWN] = "unknown", [HM_FREE] = "free", [HM_OCCUPIED] = "occupied"};
    const double at_wall[3] = {4.05, 0.05, 1.55};
    const double before_wall[3] = {2, 0, 1.5};
    printf("%s %s\n", names[hm_map_query(map, at_wall)], names[hm_map_query(map, before_wall)]);
}

int main(int argc, char **argv) {
    if (argc != 2) {
        fputs("usage: room SNAPSHOT\n", stderr);
        return EXIT_FAILURE;
    }

    const double resolution = 0.1;
    hm_context *context = NULL;
    hm_map *map = NULL;
    hm_error error;
    hm_status status = hm_context_new(NULL, &context, &error);
    if (status == HM_OK) {
        status = hm_map_new(resolution, &map, &error);
    }
    if (status == HM_OK) {
        status = map_room(context, map, argv[1], &error);
    }

    if (status == HM_OK) {
        print_states(map);
    } else {
        fprintf(stderr, "%s\n", error.message);
    }

    hm_map_destroy(map);
    hm_context_destroy(context);
    return status == HM_OK ? EXIT_SUCCESS : EXIT_FAILURE;
}
