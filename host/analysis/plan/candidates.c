// One candidate for each tile of the floor: the column nearest to its middle, so that narrow gaps get theirs too.
#include "host/analysis/plan/candidates.h"

static const double shunned_distance = 1, headroom = 0.15;

bool hm_any_near(const hm_point_list *places, const double point[3], double distance) {
    bool any = false;
    for (size_t i = 0; places && i < places->count && !any; i++) {
        const double x = places->items[i].at[0] - point[0], y = places->items[i].at[1] - point[1];
        any = x * x + y * y < distance * distance;
    }
    return any;
}

static bool is_reached(const hm_spread *spread, size_t column) {
    return spread->ground->flags.items[column] & HM_GROUND_CLEAR && spread->ways->items[column] != HM_UNREACHED &&
           hm_way_length(spread->ground, spread->ways, column) <= spread->farthest;
}

// The scanner may stand higher than the robot's own body.
static bool has_headroom(const hm_spread *spread, const double position[3]) {
    const double body = spread->ground->options.heights[1],
                 height = spread->ground->scanner_height * spread->ground->columns.cell;
    const double step = spread->map->resolution;
    bool has = true;
    for (int i = 0; body > 0 && body + i * step < height + headroom && has; i++) {
        has = hm_map_query(spread->map, (const double[3]){position[0], position[1],
                                                          position[2] - height + body + i * step}) != HM_OCCUPIED;
    }
    return has;
}

bool hm_is_candidate(const hm_spread *spread, size_t column) {
    if (!is_reached(spread, column)) {
        return false;
    }
    double position[3];
    hm_ground_station(spread->ground, column, position);
    bool is_within = !spread->within || spread->within->count == 0;
    for (size_t i = 0; !is_within && i < spread->within->count; i++) {
        is_within = hm_box_holds(&spread->within->boxes[i], position, 0);
    }
    return is_within && !hm_any_near(spread->shunned[0], position, shunned_distance) &&
           !hm_any_near(spread->shunned[1], position, shunned_distance) && has_headroom(spread, position);
}

// SIZE_MAX where the tile has none.
static size_t candidate_in_tile(const hm_spread *spread, int tile_x, int tile_y, int edge) {
    const int *size = spread->ground->columns.size;
    for (int ring = 0; 2 * ring <= edge; ring++) {
        for (int i = 0; i < hm_max(8 * ring, 1); i++) {
            const int along = (i / 4 % 2 ? -1 : 1) * ((i / 4 + 1) / 2), dx = i % 2 ? along : ring,
                      dy = i % 2 ? ring : -along;
            const int x = edge / 2 + (i & 2 ? -dx : dx), y = edge / 2 + (i & 2 ? -dy : dy);
            const size_t column = (size_t)(tile_y + y) * (size_t)size[0] + (size_t)(tile_x + x);
            if (x < edge && y < edge && tile_x + x < size[0] && tile_y + y < size[1] &&
                hm_is_candidate(spread, column)) {
                return column;
            }
        }
    }
    return SIZE_MAX;
}

bool hm_add_candidate(hm_candidates *candidates, size_t column, const double position[3]) {
    return hm_array_push(&candidates->columns, column) &&
           hm_array_push(&candidates->positions, ((hm_point){{position[0], position[1], position[2]}}));
}

// Tiles along the edge of the ground get a candidate too, so their size is found by trying.
bool hm_spread_candidates(const hm_spread *spread, hm_candidates *candidates) {
    const hm_ground *ground = spread->ground;
    const size_t before = candidates->columns.count;
    double area = 0;
    for (size_t column = 0; column < ground->flags.count; column++) {
        area += is_reached(spread, column);
    }
    bool fits = true;
    for (int edge =
             (int)ceil(fmax(spread->least_spacing / ground->columns.cell - 1e-6, sqrt(area / (double)spread->about)));
         fits; edge += edge / 8 + 1) {
        candidates->columns.count = candidates->positions.count = before;
        for (int y = 0; y < ground->columns.size[1]; y += edge) {
            for (int x = 0; x < ground->columns.size[0] && fits; x += edge) {
                const size_t column = candidate_in_tile(spread, x, y, edge);
                double position[3];
                if (column != SIZE_MAX) {
                    hm_ground_station(ground, column, position);
                    fits = hm_add_candidate(candidates, column, position);
                }
            }
        }
        if (candidates->columns.count - before <= spread->about + spread->about / 8 + 3) {
            break;
        }
    }
    return fits;
}

void hm_candidates_free(hm_candidates *candidates) {
    hm_array_free(&candidates->columns);
    hm_array_free(&candidates->positions);
}
