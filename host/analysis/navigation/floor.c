// Finds the floor under the scanner, and follows it outwards.
#include "host/analysis/navigation/floor.h"

enum { TILE = 16, FEWEST_SAMPLES = 12, SAMPLES_ACROSS = 96 };

// In metres.
static const double highest_scanner = 4;
static const double first_radius = 4, widest_seed = 16;
static const double roughness = 0.1; // how far the floor may be from where its neighbourhood puts it
static const double headroom = 0.3;  // over a surface that can be floor, which leaves out the feet of walls

static int cells_in(const hm_columns *columns, double metres) {
    return (int)ceil(metres / columns->cell - 1e-9);
}

// The occupied cells that have headroom.
static uint64_t tops_of(const hm_columns *columns, uint64_t occupied) {
    uint64_t tops = occupied;
    for (int above = 1; above <= cells_in(columns, headroom); above++) {
        tops &= ~(occupied >> above);
    }
    return tops;
}

// The height of the lowest open surface near an expected height. False where the column has none.
static bool sample_floor(const hm_columns *columns, int x, int y, double expected, double *height) {
    const double tolerance = roughness / columns->cell + 0.5;
    const int lowest = (int)floor(expected - tolerance) - 1;
    const int count = (int)(2 * tolerance) + 5 + cells_in(columns, headroom);
    const uint64_t occupied = hm_columns_read(columns, x, y, lowest, count).occupied;
    const uint64_t tops = tops_of(columns, occupied);
    if (tops == 0) {
        return false;
    }
    // Noise spreads a surface that lies near a boundary over the cells on both sides.
    const int top = hm_lowest_bit(tops);
    *height = lowest + top + (top > 0 && occupied >> (top - 1) & 1 ? 0 : 0.5);
    return fabs(*height - expected) <= tolerance;
}

typedef struct square {
    int low[2], high[2], step;
} square;

static square square_around(const hm_columns *columns, const double centre[2], double radius) {
    const int cells = cells_in(columns, radius);
    square around = {.step = 1 + 2 * cells / SAMPLES_ACROSS};
    for (int axis = 0; axis < 2; axis++) {
        around.low[axis] = hm_max((int)centre[axis] - cells, 0);
        around.high[axis] = hm_min((int)centre[axis] + cells, columns->size[axis] - 1);
    }
    return around;
}

// The floor is the lowest level under the scanner with a fair share of the open surfaces: a table has less below it
// than around it, and reflections under a polished floor are few.
static bool seed_height(const hm_columns *columns, const double scanner[3], double radius, double *height) {
    const int count = hm_min(cells_in(columns, highest_scanner), HM_COLUMN_CELLS),
              lowest = (int)floor(scanner[2]) - count + 1;
    int votes[HM_COLUMN_CELLS + 2] = {0}; // with an empty level at each end
    const square around = square_around(columns, scanner, radius);
    for (int y = around.low[1]; y <= around.high[1]; y += around.step) {
        for (int x = around.low[0]; x <= around.high[0]; x += around.step) {
            // The scanner's own level is left out, as everything upright seems to end there.
            uint64_t tops = tops_of(columns, hm_columns_read(columns, x, y, lowest, count).occupied);
            for (tops &= ~((uint64_t)1 << (count - 1)); tops; tops &= tops - 1) {
                votes[1 + hm_lowest_bit(tops)]++;
            }
        }
    }
    int most = 0, level = 1;
    for (int i = 1; i <= count; i++) {
        most = hm_max(most, votes[i]);
    }
    while (level < count && (3 * votes[level] < most || votes[level] < votes[level + 1])) {
        level++;
    }
    *height = lowest + level - 0.5;
    return most >= FEWEST_SAMPLES;
}

bool hm_is_scan_plane(const hm_columns *columns, const double scanner[3]) {
    // The plane may waver into the two cells on each side. A 3D sensor sees far more than a twentieth beyond those.
    enum { REACH = 8, WAVER = 2, MOST_OUTSIDE = 20 };
    const uint64_t plane = (((uint64_t)1 << (2 * WAVER + 1)) - 1) << (REACH - WAVER);
    int inside = 0, outside = 0;
    const square around = square_around(columns, scanner, first_radius);
    for (int y = around.low[1]; y <= around.high[1]; y += around.step) {
        for (int x = around.low[0]; x <= around.high[0]; x += around.step) {
            const hm_column_bits bits = hm_columns_read(columns, x, y, (int)floor(scanner[2]) - REACH, 2 * REACH + 1);
            inside += (bits.crossed & plane) != 0;
            outside += ((bits.crossed | bits.occupied) & ~plane) != 0;
        }
    }
    return inside >= FEWEST_SAMPLES && outside * MOST_OUTSIDE < inside;
}

static double plane_height(const hm_floor_map *floor, int x, int y) {
    return floor->height + floor->slope[0] * (x + 0.5 - floor->centre[0]) +
           floor->slope[1] * (y + 0.5 - floor->centre[1]);
}

// Least squares on the samples near the present plane. A little weight on the present slope keeps it where the samples
// lie along a line.
static void refit_plane(const hm_columns *columns, double radius, hm_floor_map *floor) {
    double n = 0, sx = 0, sy = 0, sr = 0, sxx = 0, sxy = 0, syy = 0, sxr = 0, syr = 0;
    const square around = square_around(columns, floor->centre, radius);
    for (int y = around.low[1]; y <= around.high[1]; y += around.step) {
        for (int x = around.low[0]; x <= around.high[0]; x += around.step) {
            double height = 0;
            if (sample_floor(columns, x, y, plane_height(floor, x, y), &height)) {
                const double u = x + 0.5 - floor->centre[0], v = y + 0.5 - floor->centre[1],
                             r = height - plane_height(floor, x, y);
                n++, sx += u, sy += v, sr += r, sxx += u * u, sxy += u * v, syy += v * v, sxr += u * r, syr += v * r;
            }
        }
    }
    if (n < FEWEST_SAMPLES) {
        return;
    }
    const double xx = sxx - sx * sx / n + 4 * n, yy = syy - sy * sy / n + 4 * n, xy = sxy - sx * sy / n;
    const double xr = sxr - sx * sr / n, yr = syr - sy * sr / n, determinant = xx * yy - xy * xy;
    const double along_x = (xr * yy - yr * xy) / determinant, along_y = (yr * xx - xr * xy) / determinant;
    floor->slope[0] += along_x;
    floor->slope[1] += along_y;
    floor->height += (sr - along_x * sx - along_y * sy) / n;
}

// The median of a tile's samples, or NaN where too little of its floor was seen to tell it from the top of something
// low. Sparse rays hit few columns, but on bare floor those lie in every quarter of the tile, and nothing else is hit.
static float measure_tile(const hm_columns *columns, const hm_floor_map *floor, int tile, float expected) {
    float samples[TILE * TILE / 4];
    size_t count = 0;
    unsigned quarters = 0;
    bool is_bare = true;
    for (int i = 0; i < (int)HM_COUNT_OF(samples); i++) {
        const int x = tile % floor->tiles[0] * TILE + i % (TILE / 2) * 2,
                  y = tile / floor->tiles[0] * TILE + i / (TILE / 2) * 2;
        const double level = plane_height(floor, x, y) + expected;
        double height = 0;
        if (sample_floor(columns, x, y, level, &height)) {
            samples[count++] = (float)(height - plane_height(floor, x, y));
            quarters |= 1U << (x % TILE / (TILE / 2) + y % TILE / (TILE / 2) * 2);
        } else if (is_bare) {
            is_bare = hm_columns_read(columns, x, y, (int)lround(level), cells_in(columns, headroom)).occupied == 0;
        }
    }

    qsort(samples, count, sizeof *samples, hm_order_floats);
    const bool is_sparse_floor = is_bare && count >= FEWEST_SAMPLES && quarters == 0xF;
    return count >= HM_COUNT_OF(samples) / 2 || is_sparse_floor ? samples[count / 2] : NAN;
}

typedef struct reached_tile {
    int index;
    int unmeasured; // tiles in a row on the way here, with this one, that showed no floor
} reached_tile;

// How much the correction grows in a step from a tile, if the tiles behind that one lie on a ramp, and otherwise 0.
static float ramp_rise(const hm_floor_map *floor, int x, int y, int dx, int dy) {
    enum { BASELINE = 3 };                // tiles
    static const float least_rise = 1.5F; // cells; the lattice alone makes steps of one
    static const float least_steps = 1.5F;
    const int width = floor->tiles[0], back_x = x - BASELINE * dx, back_y = y - BASELINE * dy;
    if (back_x < 0 || back_x >= width || back_y < 0 || back_y >= floor->tiles[1]) {
        return 0;
    }

    const float *corrections = &floor->corrections.items[y * width + x];
    const ptrdiff_t back = -(dy * width + dx);
    float steepest = 0;
    for (ptrdiff_t i = 0; i < BASELINE; i++) {
        steepest = fmaxf(steepest, fabsf(corrections[i * back] - corrections[(i + 1) * back]));
    }

    // One step, as onto a low platform, is no ramp.
    const float rise = corrections[0] - corrections[BASELINE * back];
    return fabsf(rise) >= fmaxf(least_rise, least_steps * steepest) ? rise / BASELINE : 0;
}

// Gives a tile its correction. A ramp is followed across a blind zone, but no further.
static reached_tile correct_tile(const hm_columns *columns, hm_floor_map *floor, int tile, reached_tile from,
                                 float level, float rise) {
    enum { BLIND_TILES = 2 };
    const float expected = level + (from.unmeasured <= BLIND_TILES ? rise : 0);
    float measured = measure_tile(columns, floor, tile, expected);
    if (isnan(measured) && expected != level) {
        measured = measure_tile(columns, floor, tile, level); // the ramp may have ended
    }

    if (isnan(measured)) {
        floor->corrections.items[tile] = from.unmeasured < BLIND_TILES ? expected : level;
        return (reached_tile){tile, from.unmeasured + 1};
    }
    floor->corrections.items[tile] = measured;
    return (reached_tile){tile, 0};
}

// Breadth first from the scanner. A tile expects the correction of the one from which it was reached.
static hm_status correct_tiles(const hm_columns *columns, hm_floor_map *floor, hm_error *error) {
    const int width = floor->tiles[0] = (columns->size[0] + TILE - 1) / TILE,
              depth = floor->tiles[1] = (columns->size[1] + TILE - 1) / TILE;
    HM_ARRAY(reached_tile) queue = {0};
    if (!hm_array_resize(&floor->corrections, width * depth) || !hm_array_reserve(&queue, width * depth + 1)) {
        return hm_fail_memory(error);
    }
    float *corrections = floor->corrections.items;
    for (int tile = 0; tile < width * depth; tile++) {
        corrections[tile] = NAN;
    }

    const int first = (int)floor->centre[1] / TILE * width + (int)floor->centre[0] / TILE;
    queue.items[queue.count++] = correct_tile(columns, floor, first, (reached_tile){first, 0}, 0, 0);
    for (size_t done = 0; done < queue.count; done++) {
        const reached_tile from = queue.items[done];
        const int from_x = from.index % width, from_y = from.index / width;
        for (int side = 0; side < 4; side++) {
            const int dx = (side == 0) - (side == 1), dy = (side == 2) - (side == 3), x = from_x + dx, y = from_y + dy;
            if (x >= 0 && x < width && y >= 0 && y < depth && isnan(corrections[y * width + x])) {
                queue.items[queue.count++] = correct_tile(columns, floor, y * width + x, from, corrections[from.index],
                                                          ramp_rise(floor, from_x, from_y, dx, dy));
            }
        }
    }
    hm_array_free(&queue);
    return HM_OK;
}

hm_status hm_floor_find(const hm_columns *columns, const double scanner[3], hm_floor_map *floor, hm_error *error) {
    // Begin wide enough to see past the blind zone of a high scanner.
    double radius = first_radius;
    while (!seed_height(columns, scanner, radius, &floor->height)) {
        radius *= 2;
        if (radius > widest_seed) {
            return hm_fail_input(error,
                                 "the map shows no floor within %g m under the scanner; give the scanner's own "
                                 "position, in hall coordinates with z up",
                                 highest_scanner);
        }
    }
    floor->centre[0] = scanner[0];
    floor->centre[1] = scanner[1];
    const int extent = hm_max(columns->size[0], columns->size[1]);
    for (int round = 0; cells_in(columns, radius) < 2 * extent || round < 4; round++) {
        refit_plane(columns, radius, floor);
        radius *= round % 2 ? 2 : 1;
    }
    return correct_tiles(columns, floor, error);
}

hm_status hm_floor_lay(const hm_columns *columns, double height, hm_floor_map *floor, hm_error *error) {
    *floor = (hm_floor_map){.height = height, .tiles = {columns->size[0] / TILE + 1, columns->size[1] / TILE + 1}};
    if (!hm_array_resize(&floor->corrections, floor->tiles[0] * floor->tiles[1])) {
        return hm_fail_memory(error);
    }
    memset(floor->corrections.items, 0, floor->corrections.count * sizeof *floor->corrections.items);
    return HM_OK;
}

void hm_floor_free(hm_floor_map *floor) {
    hm_array_free(&floor->corrections);
}

double hm_floor_height(const hm_floor_map *floor, int x, int y) {
    return plane_height(floor, x, y) + floor->corrections.items[y / TILE * floor->tiles[0] + x / TILE];
}
