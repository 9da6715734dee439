// Finds the floor under the scanner, and follows it outwards.
#include "host/analysis/navigation/floor.h"

#include <assert.h>

enum {
    TILE = 16,           // columns along a tile's edge
    FEWEST_SAMPLES = 12, // from which anything is concluded
    SAMPLES_ACROSS = 96  // at most, along the side of a square that is sampled
};

// In metres.
static const double highest_scanner = 4;
static const double first_radius = 4, widest_seed = 16; // of the square in which the floor is first looked for
static const double roughness = 0.1;                    // how far the floor may be from where its neighbourhood puts it
static const double headroom = 0.3; // over a surface that can be floor, which leaves out the feet of walls

// Rounds up, except for the error of the division.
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
    // Besides the tolerance and the headroom, it reads a few cells for rounding and for a surface that is two thick.
    enum { SPARE_CELLS = 5 };
    const double tolerance = roughness / columns->cell + 0.5;
    const int lowest = (int)floor(expected - tolerance) - 1;
    const int count = (int)(2 * tolerance) + SPARE_CELLS + cells_in(columns, headroom);
    const uint64_t occupied = hm_columns_read(columns, x, y, lowest, count).occupied;
    const uint64_t tops = tops_of(columns, occupied);
    if (tops == 0) {
        return false;
    }

    // Noise spreads a surface that lies near a boundary over the cells on both sides.
    const int top = hm_lowest_bit(tops);
    const bool is_on_boundary = top > 0 && occupied >> (top - 1) & 1;
    *height = lowest + top + (is_on_boundary ? 0 : 0.5);
    return fabs(*height - expected) <= tolerance;
}

// The columns from `low` to `high`, both included, of which every `step`th is sampled.
typedef struct square {
    int low[2], high[2], step;
} square;

// The radius is in metres.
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
// than around it, and reflections under a polished floor are few. False where there are too few surfaces.
static bool seed_height(const hm_columns *columns, const double scanner[3], double radius, double *height) {
    enum { FAIR_SHARE = 3 }; // a third of the votes of the level that has most
    const int count = hm_min(cells_in(columns, highest_scanner), HM_COLUMN_CELLS);
    const int lowest = (int)floor(scanner[2]) - count + 1;

    // The scanner's own level is left out, as everything upright seems to end there.
    const uint64_t scanner_level = (uint64_t)1 << (count - 1);
    int votes[HM_COLUMN_CELLS] = {0};
    const square around = square_around(columns, scanner, radius);
    for (int y = around.low[1]; y <= around.high[1]; y += around.step) {
        for (int x = around.low[0]; x <= around.high[0]; x += around.step) {
            const uint64_t occupied = hm_columns_read(columns, x, y, lowest, count).occupied;
            for (uint64_t tops = tops_of(columns, occupied) & ~scanner_level; tops; tops &= tops - 1) {
                votes[hm_lowest_bit(tops)]++;
            }
        }
    }

    int most = 0;
    for (int level = 0; level < count; level++) {
        most = hm_max(most, votes[level]);
    }

    int level = 0;
    while (level + 1 < count && (FAIR_SHARE * votes[level] < most || votes[level] < votes[level + 1])) {
        level++;
    }
    *height = lowest + level + 0.5;
    return most >= FEWEST_SAMPLES;
}

bool hm_is_scan_plane(const hm_columns *columns, const double scanner[3]) {
    enum {
        REACH = 8,       // cells that are read above and below the scanner
        WAVER = 2,       // cells on each side into which the plane may waver
        LEAST_RATIO = 20 // of columns seen in the plane to those seen outside it, which a 3D sensor is far from
    };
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
    return inside >= FEWEST_SAMPLES && outside * LEAST_RATIO < inside;
}

static double plane_height(const hm_floor_map *floor, int x, int y) {
    return floor->height + floor->slope[0] * (x + 0.5 - floor->centre[0]) +
           floor->slope[1] * (y + 0.5 - floor->centre[1]);
}

// Sums over samples at x and y from the centre, whose heights have the residual r over the present plane.
typedef struct plane_sums {
    double count, x, y, r, xx, xy, yy, xr, yr;
} plane_sums;

static void add_sample(plane_sums *sums, double x, double y, double r) {
    sums->count++;
    sums->x += x;
    sums->y += y;
    sums->r += r;
    sums->xx += x * x;
    sums->xy += x * y;
    sums->yy += y * y;
    sums->xr += x * r;
    sums->yr += y * r;
}

// Least squares on the samples near the present plane, within a radius in metres.
static void refit_plane(const hm_columns *columns, double radius, hm_floor_map *floor) {
    plane_sums sums = {0};
    const square around = square_around(columns, floor->centre, radius);
    for (int y = around.low[1]; y <= around.high[1]; y += around.step) {
        for (int x = around.low[0]; x <= around.high[0]; x += around.step) {
            const double expected = plane_height(floor, x, y);
            double height = 0;
            if (sample_floor(columns, x, y, expected, &height)) {
                add_sample(&sums, x + 0.5 - floor->centre[0], y + 0.5 - floor->centre[1], height - expected);
            }
        }
    }
    const double n = sums.count;
    if (n < FEWEST_SAMPLES) {
        return;
    }

    // The moments about the mean. A ridge term, in squared cells, keeps the present slope where the samples lie along a
    // line.
    static const double ridge = 4;
    const double xx = sums.xx - sums.x * sums.x / n + ridge * n;
    const double yy = sums.yy - sums.y * sums.y / n + ridge * n;
    const double xy = sums.xy - sums.x * sums.y / n;
    const double xr = sums.xr - sums.x * sums.r / n;
    const double yr = sums.yr - sums.y * sums.r / n;

    const double determinant = xx * yy - xy * xy;
    const double along_x = (xr * yy - yr * xy) / determinant, along_y = (yr * xx - xr * xy) / determinant;
    floor->slope[0] += along_x;
    floor->slope[1] += along_y;
    floor->height += (sums.r - along_x * sums.x - along_y * sums.y) / n;
}

// The median height of a tile's floor over the plane, or NaN where too little of it was seen to tell it from the top of
// something low. Every other column is sampled, near the height `expected` over the plane.
static float measure_tile(const hm_columns *columns, const hm_floor_map *floor, int tile, float expected) {
    enum { HALF = TILE / 2, SAMPLES = HALF * HALF, ALL_QUARTERS = 0xF };
    const int first_x = tile % floor->tiles[0] * TILE, first_y = tile / floor->tiles[0] * TILE;
    float samples[SAMPLES];
    size_t count = 0;
    unsigned quarters = 0;
    bool is_bare = true;
    for (int dy = 0; dy < TILE; dy += 2) {
        for (int dx = 0; dx < TILE; dx += 2) {
            const int x = first_x + dx, y = first_y + dy;
            const double plane = plane_height(floor, x, y), level = plane + expected;
            double height = 0;
            if (sample_floor(columns, x, y, level, &height)) {
                samples[count++] = (float)(height - plane);
                quarters |= 1U << (dx / HALF + 2 * (dy / HALF));
            } else if (is_bare) {
                is_bare = hm_columns_read(columns, x, y, (int)lround(level), cells_in(columns, headroom)).occupied == 0;
            }
        }
    }

    // Sparse rays hit few columns, but on bare floor those lie in every quarter of the tile, and nothing else is hit.
    const bool is_sparse_floor = is_bare && count >= FEWEST_SAMPLES && quarters == ALL_QUARTERS;
    if (count < SAMPLES / 2 && !is_sparse_floor) {
        return NAN;
    }
    qsort(samples, count, sizeof *samples, hm_order_floats);
    return samples[count / 2];
}

static bool has_tile(const hm_floor_map *floor, int x, int y) {
    return x >= 0 && x < floor->tiles[0] && y >= 0 && y < floor->tiles[1];
}

// How much the correction grows in a step from a tile, if the tiles behind that one lie on a ramp, and otherwise 0.
static float ramp_rise(const hm_floor_map *floor, int x, int y, int dx, int dy) {
    enum { BASELINE = 3 };                 // tiles
    static const float least_rise = 1.5F;  // cells; the lattice alone makes steps of one
    static const float least_steps = 1.5F; // times the steepest step, since one step onto a low platform is no ramp
    if (!has_tile(floor, x - BASELINE * dx, y - BASELINE * dy)) {
        return 0;
    }

    const int width = floor->tiles[0];
    const float *corrections = &floor->corrections.items[y * width + x];
    const ptrdiff_t back = -(dy * width + dx);
    float steepest = 0;
    for (ptrdiff_t i = 0; i < BASELINE; i++) {
        steepest = fmaxf(steepest, fabsf(corrections[i * back] - corrections[(i + 1) * back]));
    }

    const float rise = corrections[0] - corrections[BASELINE * back];
    return fabsf(rise) >= fmaxf(least_rise, least_steps * steepest) ? rise / BASELINE : 0;
}

typedef struct reached_tile {
    int index;
    int unmeasured; // tiles in a row on the way here, with this one, that showed no floor
} reached_tile;

// Gives a tile its correction, from the `level` of the tile before and the `rise` of any ramp. A ramp is followed
// across a blind zone, but no further.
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
    static const int sides[4][2] = {{1, 0}, {-1, 0}, {0, 1}, {0, -1}};
    for (int axis = 0; axis < 2; axis++) {
        floor->tiles[axis] = (columns->size[axis] + TILE - 1) / TILE;
    }
    const int width = floor->tiles[0], count = width * floor->tiles[1];

    // A tile's correction is NaN until it is reached.
    HM_TRY_ALLOC(hm_array_resize(&floor->corrections, count), error);
    float *corrections = floor->corrections.items;
    for (int tile = 0; tile < count; tile++) {
        corrections[tile] = NAN;
    }

    HM_ARRAY(reached_tile) queue = {0};
    HM_TRY_ALLOC(hm_array_reserve(&queue, count + 1), error);
    const int first = (int)floor->centre[1] / TILE * width + (int)floor->centre[0] / TILE;
    queue.items[queue.count++] = correct_tile(columns, floor, first, (reached_tile){first, 0}, 0, 0);

    for (size_t done = 0; done < queue.count; done++) {
        const reached_tile from = queue.items[done];
        const int from_x = from.index % width, from_y = from.index / width;
        for (int side = 0; side < 4; side++) {
            const int dx = sides[side][0], dy = sides[side][1];
            const int x = from_x + dx, y = from_y + dy, tile = y * width + x;
            if (has_tile(floor, x, y) && isnan(corrections[tile])) {
                const float rise = ramp_rise(floor, from_x, from_y, dx, dy);
                queue.items[queue.count++] = correct_tile(columns, floor, tile, from, corrections[from.index], rise);
            }
        }
    }
    assert(queue.count == (size_t)count);
    hm_array_free(&queue);
    return HM_OK;
}

// Fits the plane twice at each radius, and doubles the radius until the square reaches well past the map.
static void grow_plane(const hm_columns *columns, double radius, hm_floor_map *floor) {
    enum { FEWEST_RADII = 2 };
    const int extent = hm_max(columns->size[0], columns->size[1]);
    for (int round = 0; round < FEWEST_RADII || cells_in(columns, radius) < 2 * extent; round++) {
        refit_plane(columns, radius, floor);
        refit_plane(columns, radius, floor);
        radius *= 2;
    }
}

hm_status hm_floor_find(const hm_columns *columns, const double scanner[3], hm_floor_map *floor, hm_error *error) {
    // The square widens to see past the blind zone of a high scanner.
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
    grow_plane(columns, radius, floor);
    return correct_tiles(columns, floor, error);
}

hm_status hm_floor_set_level(const hm_columns *columns, double height, hm_floor_map *floor, hm_error *error) {
    *floor = (hm_floor_map){.height = height, .tiles = {columns->size[0] / TILE + 1, columns->size[1] / TILE + 1}};
    HM_TRY_ALLOC(hm_array_resize(&floor->corrections, floor->tiles[0] * floor->tiles[1]), error);
    memset(floor->corrections.items, 0, floor->corrections.count * sizeof *floor->corrections.items);
    return HM_OK;
}

void hm_floor_free(hm_floor_map *floor) {
    hm_array_free(&floor->corrections);
}

double hm_floor_height(const hm_floor_map *floor, int x, int y) {
    return plane_height(floor, x, y) + floor->corrections.items[y / TILE * floor->tiles[0] + x / TILE];
}
