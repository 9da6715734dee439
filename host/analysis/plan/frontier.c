// Yamauchi's frontier strategy: go to the nearest place from which open ground is seen to border on unknown ground.
#include "host/analysis/plan/next.h"

// In metres. A frontier needs this much unknown ground around a point beyond the robot's edge, so the skin of surfaces
// is none.
static const double beyond_robot = 0.6, frontier_radius = 0.3;

static uint8_t flags_near(const hm_ground *ground, size_t column, double angle, double distance, int dx, int dy) {
    const int *size = ground->columns.size;
    const int x = (int)(column % (size_t)size[0]) + (int)lround(distance * cos(angle)) + dx,
              y = (int)(column / (size_t)size[0]) + (int)lround(distance * sin(angle)) + dy;
    return x >= 0 && x < size[0] && y >= 0 && y < size[1] ? ground->flags.items[(size_t)y * (size_t)size[0] + (size_t)x]
                                                          : HM_GROUND_BLOCKED;
}

static bool faces_frontier(const hm_ground *ground, size_t column, double angle) {
    const int radius = (int)ceil(frontier_radius / ground->columns.cell), side = 2 * radius + 1,
              reach = (int)(ground->radius + beyond_robot / ground->columns.cell);
    bool faces = true;
    for (int i = 0; i < side * side && faces; i++) {
        faces = flags_near(ground, column, angle, reach, i % side - radius, i / side - radius) == 0;
    }
    for (int step = 0; step < reach && faces; step++) {
        faces = !(flags_near(ground, column, angle, step, 0, 0) & HM_GROUND_BLOCKED);
    }
    return faces;
}

hm_status hm_offer_by_frontier(hm_search *search, hm_error *error) {
    enum { DIRECTIONS = 12 };
    search->spread.farthest = INFINITY;
    while (search->stations->count < search->request->count) {
        size_t nearest = SIZE_MAX;
        for (size_t column = 0; column < search->ways.count; column++) {
            const bool is_nearer =
                search->ways.items[column] < (nearest == SIZE_MAX ? HM_UNREACHED : search->ways.items[nearest]);
            for (int i = 0; i < DIRECTIONS && is_nearer && nearest != column; i++) {
                nearest = faces_frontier(&search->ground, column, i * 2 * HM_PI / DIRECTIONS) &&
                                  hm_is_candidate(&search->spread, column)
                              ? column
                              : nearest;
            }
        }
        if (nearest == SIZE_MAX) {
            break;
        }
        hm_point at;
        hm_ground_station(&search->ground, nearest, at.at);
        HM_TRY(hm_array_push(&search->visited, at) ? hm_search_offer(search, nearest, (hm_station){0}, error)
                                                   : hm_fail_memory(error));
    }
    return HM_OK;
}
