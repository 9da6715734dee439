// One candidate for each tile of the floor: the column nearest to its middle, so that narrow gaps get theirs too.
#include "host/analysis/plan/candidates.h"

#include <assert.h>

// In metres.
static const double avoided_distance = 1;
static const double headroom = 0.15; // over the scanner

bool hm_any_near(const hm_point_list *places, const double point[3], double distance) {
    if (!places) {
        return false;
    }

    for (size_t i = 0; i < places->count; i++) {
        const double dx = places->items[i].at[0] - point[0], dy = places->items[i].at[1] - point[1];
        if (dx * dx + dy * dy < distance * distance) {
            return true;
        }
    }
    return false;
}

static bool is_in_reach(const hm_candidate_options *options, size_t column) {
    return options->ground->flags.items[column] & HM_GROUND_CLEAR && options->costs->items[column] != HM_UNREACHED &&
           hm_travel_distance(options->ground, options->costs, column) <= options->farthest;
}

static bool is_within(const hm_regions *regions, const double position[3]) {
    if (!regions || regions->count == 0) {
        return true;
    }

    for (size_t i = 0; i < regions->count; i++) {
        if (hm_box_holds(&regions->boxes[i], position, 0)) {
            return true;
        }
    }
    return false;
}

// The ground answers only for the robot's body, and the scanner may stand higher than that.
static bool has_headroom(const hm_candidate_options *options, const double position[3]) {
    const hm_ground *ground = options->ground;
    const double body_top = ground->options.heights[1];
    if (body_top <= 0) {
        return true; // the body is taken to reach over the scanner
    }

    const double scanner_height = ground->scanner_height * ground->columns.cell;
    const double step = options->map->resolution;
    for (int i = 0; body_top + i * step < scanner_height + headroom; i++) {
        const double point[3] = {position[0], position[1], position[2] - scanner_height + body_top + i * step};
        if (hm_map_query(options->map, point) == HM_OCCUPIED) {
            return false;
        }
    }
    return true;
}

bool hm_is_candidate(const hm_candidate_options *options, size_t column) {
    if (!is_in_reach(options, column)) {
        return false;
    }

    double position[3];
    hm_ground_station(options->ground, column, position);
    return is_within(options->within, position) && !hm_any_near(options->avoided[0], position, avoided_distance) &&
           !hm_any_near(options->avoided[1], position, avoided_distance) && has_headroom(options, position);
}

// A square ring has 8 * ring columns. They are numbered from the middles of its four sides towards its corners.
static void offset_on_ring(int ring, int index, int offset[2]) {
    const int side = index % 4, rank = index / 4;
    const int along = rank % 2 ? -(rank + 1) / 2 : rank / 2; // 0, -1, 1, -2, 2 and so on
    const int on_sides[4][2] = {{ring, -along}, {along, ring}, {-ring, along}, {-along, -ring}};
    offset[0] = on_sides[side][0];
    offset[1] = on_sides[side][1];
}

// Searches in rings around the middle of a tile, given by its lowest column. SIZE_MAX where it has no candidate.
static size_t candidate_in_tile(const hm_candidate_options *options, int tile_x, int tile_y, int edge) {
    const hm_columns *columns = &options->ground->columns;
    for (int ring = 0; 2 * ring <= edge; ring++) {
        for (int i = 0; i < hm_max(8 * ring, 1); i++) {
            int offset[2];
            offset_on_ring(ring, i, offset);
            const int x = tile_x + edge / 2 + offset[0], y = tile_y + edge / 2 + offset[1];
            if (x >= tile_x + edge || y >= tile_y + edge || !hm_columns_contain(columns, x, y)) {
                continue;
            }

            const size_t column = hm_column_at(columns, x, y);
            if (hm_is_candidate(options, column)) {
                return column;
            }
        }
    }
    return SIZE_MAX;
}

// The tiles are `edge` columns wide. False where memory runs out.
static bool add_one_per_tile(const hm_candidate_options *options, int edge, hm_candidates *candidates) {
    const hm_ground *ground = options->ground;
    for (int y = 0; y < ground->columns.size[1]; y += edge) {
        for (int x = 0; x < ground->columns.size[0]; x += edge) {
            const size_t column = candidate_in_tile(options, x, y, edge);
            if (column == SIZE_MAX) {
                continue;
            }

            double position[3];
            hm_ground_station(ground, column, position);
            if (!hm_add_candidate(candidates, column, position)) {
                return false;
            }
        }
    }
    return true;
}

bool hm_spread_candidates(const hm_candidate_options *options, hm_candidates *candidates) {
    const hm_ground *ground = options->ground;
    double columns_in_reach = 0;
    for (size_t column = 0; column < ground->flags.count; column++) {
        columns_in_reach += is_in_reach(options, column);
    }

    // Rounding must not add a column to a spacing that is a whole number of them.
    const double least_edge = options->least_spacing / ground->columns.cell - 1e-6;
    int edge = (int)ceil(fmax(least_edge, sqrt(columns_in_reach / (double)options->wanted_count)));
    assert(edge > 0);

    // Tiles along the border of the ground get a candidate too. So the tiles grow by an eighth at a time, until there
    // are no more than about an eighth too many.
    const size_t first = candidates->columns.count, most = options->wanted_count + options->wanted_count / 8 + 3;
    while (add_one_per_tile(options, edge, candidates)) {
        if (candidates->columns.count - first <= most) {
            return true;
        }
        hm_candidates_truncate(candidates, first);
        edge += edge / 8 + 1;
    }
    return false;
}

bool hm_add_candidate(hm_candidates *candidates, size_t column, const double position[3]) {
    return hm_array_push(&candidates->columns, column) &&
           hm_array_push(&candidates->positions, ((hm_point){{position[0], position[1], position[2]}}));
}

void hm_candidates_truncate(hm_candidates *candidates, size_t count) {
    assert(count <= candidates->columns.count);
    candidates->columns.count = count;
    candidates->positions.count = count;
}

void hm_candidates_free(hm_candidates *candidates) {
    hm_array_free(&candidates->columns);
    hm_array_free(&candidates->positions);
}
