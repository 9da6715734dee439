// Yamauchi's frontier strategy: go to the nearest place from which open ground is seen to border on unknown ground.
#include "host/analysis/plan/strategies.h"

// In metres. A frontier needs unknown ground for the second distance all around a point that is the first distance
// beyond the robot's edge. So the thin unknown layer along a surface is no frontier.
static const double beyond_robot = 0.6, frontier_radius = 0.3;

enum { DIRECTIONS = 12 };

// What lies outside the ground counts as blocked.
static uint8_t flags_at(const hm_ground *ground, int x, int y) {
    if (!hm_columns_contain(&ground->columns, x, y)) {
        return HM_GROUND_BLOCKED;
    }
    return ground->flags.items[hm_column_at(&ground->columns, x, y)];
}

static bool is_all_unknown_around(const hm_ground *ground, int x, int y) {
    const int radius = (int)ceil(frontier_radius / ground->columns.cell);
    for (int dy = -radius; dy <= radius; dy++) {
        for (int dx = -radius; dx <= radius; dx++) {
            if (flags_at(ground, x + dx, y + dy) != 0) {
                return false;
            }
        }
    }
    return true;
}

// Whether a frontier lies in a direction from a column, with nothing blocked on the line to it.
static bool has_frontier_towards(const hm_ground *ground, size_t column, double azimuth) {
    const int x = hm_column_x(&ground->columns, column), y = hm_column_y(&ground->columns, column);
    const double along_x = cos(azimuth), along_y = sin(azimuth);
    const int reach = (int)(ground->radius + beyond_robot / ground->columns.cell);
    if (!is_all_unknown_around(ground, x + (int)lround(reach * along_x), y + (int)lround(reach * along_y))) {
        return false;
    }

    for (int step = 0; step < reach; step++) {
        if (flags_at(ground, x + (int)lround(step * along_x), y + (int)lround(step * along_y)) & HM_GROUND_BLOCKED) {
            return false;
        }
    }
    return true;
}

static bool faces_frontier(const hm_ground *ground, size_t column) {
    for (int i = 0; i < DIRECTIONS; i++) {
        if (has_frontier_towards(ground, column, i * 2 * HM_PI / DIRECTIONS)) {
            return true;
        }
    }
    return false;
}

// SIZE_MAX where there is none.
static size_t nearest_column_at_frontier(const hm_station_search *search) {
    size_t nearest = SIZE_MAX;
    uint32_t least_cost = HM_UNREACHED;
    for (size_t column = 0; column < search->costs.count; column++) {
        const uint32_t cost = search->costs.items[column];
        if (cost < least_cost && faces_frontier(&search->ground, column) &&
            hm_is_candidate(&search->candidate_options, column)) {
            nearest = column;
            least_cost = cost;
        }
    }
    return nearest;
}

hm_status hm_offer_by_frontier(hm_station_search *search, hm_error *error) {
    search->candidate_options.farthest = INFINITY;
    while (hm_wants_more_stations(search)) {
        const size_t column = nearest_column_at_frontier(search);
        if (column == SIZE_MAX) {
            break;
        }

        // Further stations keep their distance from this one.
        hm_point position;
        hm_ground_station(&search->ground, column, position.at);
        HM_TRY_ALLOC(hm_array_push(&search->visited, position), error);
        HM_TRY(hm_offer_station(search, column, (hm_station){0}, error));
    }
    return HM_OK;
}
