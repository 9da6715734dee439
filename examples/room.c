// room SNAPSHOT: maps one scan of a round room, saves the map, and prints what it has at the wall and before it.
#include <hallmap/hallmap.h>
#include <math.h>
#include <stdio.h>

enum { COLUMNS = 720, ROWS = 100 };

int main(int count, char **words) {
    static float xyz[ROWS][COLUMNS][3];
    for (int i = 0; i < ROWS * COLUMNS; i++) {
        const int row = i / COLUMNS, column = i % COLUMNS;
        float *point = xyz[row][column];
        point[0] = 4.05F * cosf((float)column * 6.2832F / COLUMNS);
        point[1] = 4.05F * sinf((float)column * 6.2832F / COLUMNS);
        point[2] = 0.03F * (float)row - 1.5F;
    }
    const hm_points points = hm_packed_points(&xyz[0][0][0], (size_t)ROWS * COLUMNS);
    const hm_pose hall_from_sensor = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, {0, 0, 1.5}};
    hm_error error = {"usage: room SNAPSHOT"};
    hm_context *context = NULL;
    hm_map *map = NULL;
    const bool failed = count != 2 || hm_context_new(NULL, &context, &error) || hm_map_new(0.1, &map, &error) ||
                        hm_map_insert(context, map, NULL, &hall_from_sensor, &points, NULL, &error) ||
                        hm_map_save(context, map, words[1], &error);
    if (failed) {
        fprintf(stderr, "%s\n", error.message);
    } else {
        const char *const names[] = {"unknown", "free", "occupied"};
        printf("%s %s\n", names[hm_map_query(map, (double[]){4.05, 0.05, 1.55})],
               names[hm_map_query(map, (double[]){2, 0, 1.5})]);
    }
    hm_map_destroy(map);
    hm_context_destroy(context);
    return failed;
}
