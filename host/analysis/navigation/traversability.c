// Reads each column's evidence, and then classifies it together with its neighbours: sparse rays leave single columns
// unknown or wrong, and the robot's radius would grow each of them into an obstacle.
#include "host/analysis/navigation/traversability.h"

#include "host/analysis/navigation/clearance.h"

// In metres.
static const double drop_depth = 0.2;     // free space this far under the floor is a pit or the edge of a dock
static const double seen_height = 0.3;    // the space from here up must be seen free; grazing rays prove nothing lower
static const double over_scanner = 0.2;   // the robot's top
static const double widest_gap = 0.5;     // between open columns; the rays on both sides would have met a thing in it
static const double stray_distance = 0.3; // a point with no obstacle this near is not part of one
static const double storey = 2;           // a scan from so far over the scanner was taken on another floor
static const double widest_blind_zone = 3;

// In cells. A floor that is rough or tilted reaches into the cells on both sides of its level.
static const double floor_spread = 1.25;

// Other scans hit a little of the floor in a blind zone. One ring of a lidar hits more than this share of a circle.
static const double blind_floor_share = 0.2;

// The evidence of a column.
enum {
    OBSTACLE = 1,     // something is occupied between the robot's heights
    FLOATING = 2,     // that is one cell, with free space under it and all along the column
    DROP = 4,         // there is free space under the floor
    FLOOR_HIT = 8,    // a ray ended on the floor
    CROSSED = 16,     // a ray passed between the robot's heights
    EMPTY = 32,       // enough rays did to show that nothing stands here
    FAR_OUT = 64,     // it is more than half of the widest gap from any empty column
    AMONG_EMPTY = 128 // it is empty, or in a gap between columns that are
};

typedef struct classifier {
    hm_ground *ground;
    uint8_t *evidence; // for each column
} classifier;

// The bits for the cells whose middles lie from `low` to `high`, in a column read from `lowest`.
static uint64_t cells_between(int lowest, double low, double high) {
    const int first = hm_max((int)ceil(low - 0.5) - lowest, 0);
    const int last = hm_min((int)floor(high - 0.5) - lowest, HM_COLUMN_CELLS - 1);
    if (first > last) {
        return 0;
    }
    return UINT64_MAX << first & UINT64_MAX >> (HM_COLUMN_CELLS - 1 - last);
}

// The plane of a 2D lidar wavers, so the cells above and below it count too.
static uint8_t read_scan_plane(const hm_ground *ground, int x, int y) {
    const int plane = (int)floor(hm_floor_height(&ground->floor, x, y) + ground->scanner_height);
    const hm_column_bits bits = hm_columns_read(&ground->columns, x, y, plane - 1, 3);
    if (bits.occupied) {
        return OBSTACLE;
    }
    return bits.crossed ? CROSSED | EMPTY : 0;
}

// The heights in a column that matter to the robot, in cells.
typedef struct column_heights {
    double floor;
    double step; // what is lower can be driven over
    double seen; // the space from here up must have been seen free
    double top;  // what is higher can be driven under
} column_heights;

static column_heights heights_at(const hm_ground *ground, int x, int y) {
    const hm_ground_options *options = &ground->options;
    const double cell = ground->columns.cell;

    // A scanned floor has noise, for which half a cell is allowed. A twin's has none, and low things in it must count.
    const double allowance = options->source == HM_AS_DESIGNED ? -0.25 : 0.5;
    const double robot_top =
        options->heights[1] > 0 ? options->heights[1] / cell : ground->scanner_height + over_scanner / cell;

    column_heights heights = {.floor = hm_floor_height(&ground->floor, x, y)};
    heights.step = heights.floor + fmax(options->heights[0] / cell + allowance, floor_spread);
    heights.seen = fmax(heights.floor + seen_height / cell, heights.step + 1);
    heights.top = fmax(heights.floor + robot_top, heights.seen + 1);
    return heights;
}

// Whether an obstacle is one cell, with rays through all the rest of the robot's `body`, and some of that under it.
static bool is_floating(uint64_t obstacle, uint64_t body, uint64_t crossed) {
    // A hit keeps its own scan from clearing the cells next to it.
    const uint64_t rest = body & ~(obstacle >> 1 | obstacle | obstacle << 1);
    return hm_count_bits(obstacle) == 1 && (crossed & rest) == rest && (rest & (obstacle - 1)) != 0;
}

static uint8_t read_column(const hm_ground *ground, int x, int y) {
    const column_heights heights = heights_at(ground, x, y);
    const int lowest = (int)floor(heights.floor - drop_depth / ground->columns.cell - 0.5);
    const int count = hm_min((int)ceil(heights.top) - lowest, HM_COLUMN_CELLS);
    const hm_column_bits bits = hm_columns_read(&ground->columns, x, y, lowest, count);

    const uint64_t body = cells_between(lowest, heights.seen, heights.top);
    const uint64_t obstacle = bits.occupied & cells_between(lowest, heights.step, heights.top);
    const bool has_floor =
        bits.occupied & cells_between(lowest, heights.floor - floor_spread, heights.step) & ~obstacle;
    const int crossed = hm_count_bits(bits.crossed & body), cells = hm_count_bits(body);
    uint8_t evidence = (has_floor ? FLOOR_HIT : 0) | (crossed > 0 ? CROSSED : 0);
    if (obstacle) {
        return evidence | OBSTACLE | (is_floating(obstacle, body, bits.crossed) ? FLOATING : 0);
    }

    // A twin has no free space, so there a drop is a hole in its own floor.
    const bool is_twin_with_floor = ground->options.source == HM_AS_DESIGNED && isnan(ground->options.level_floor_z);
    const bool is_free_under_floor = bits.free & 1;
    if (is_free_under_floor || (is_twin_with_floor && bits.occupied == 0)) {
        evidence |= DROP;
    }

    // Nothing stands on floor that a ray has reached, so there the space above needs fewer rays.
    if (crossed == cells || (has_floor && 2 * crossed >= cells)) {
        evidence |= EMPTY;
    }
    return evidence;
}

static void read_rows(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const classifier *state = user;
    const hm_ground *ground = state->ground;
    for (int y = (int)begin; y < (int)end; y++) {
        uint8_t *row = &state->evidence[hm_column_at(&ground->columns, 0, y)];
        for (int x = 0; x < ground->columns.size[0]; x++) {
            row[x] = ground->is_planar ? read_scan_plane(ground, x, y) : read_column(ground, x, y);
        }
    }
}

// A column outside the rectangle has no evidence.
static uint8_t evidence_at(const classifier *state, int x, int y) {
    const hm_columns *columns = &state->ground->columns;
    return hm_columns_contain(columns, x, y) ? state->evidence[hm_column_at(columns, x, y)] : 0;
}

// A speck of dust or a mixed pixel. A rope or a rail floats too, but goes on into other columns.
static bool is_stray_point(const classifier *state, int x, int y) {
    if (!(evidence_at(state, x, y) & FLOATING)) {
        return false;
    }

    const int reach = (int)ceil(stray_distance / state->ground->columns.cell);
    int obstacles = 0;
    for (int dy = -reach; dy <= reach; dy++) {
        for (int dx = -reach; dx <= reach; dx++) {
            obstacles += (evidence_at(state, x + dx, y + dy) & OBSTACLE) != 0;
        }
    }
    return obstacles == 1;
}

// Whether the floor was hit in a column, or on two opposite sides of it.
static bool is_on_floor(const classifier *state, int x, int y) {
    const int along_x = evidence_at(state, x - 1, y) & evidence_at(state, x + 1, y);
    const int along_y = evidence_at(state, x, y - 1) & evidence_at(state, x, y + 1);
    return (evidence_at(state, x, y) | along_x | along_y) & FLOOR_HIT;
}

static uint8_t classify_column(const classifier *state, int x, int y) {
    const uint8_t evidence = evidence_at(state, x, y);
    const hm_ground_source source = state->ground->options.source;
    if (evidence & OBSTACLE && !is_stray_point(state, x, y)) {
        return HM_GROUND_BLOCKED | HM_GROUND_SOLID;
    }

    // Rays to mirror images pass through a polished floor, which other rays hit. That is no drop.
    if (evidence & DROP && (source == HM_AS_DESIGNED || !is_on_floor(state, x, y))) {
        return HM_GROUND_BLOCKED;
    }

    // A gap needs a ray too, since a column that none crossed may be a wall that was seen edge on.
    const bool is_in_gap = evidence & AMONG_EMPTY && evidence & CROSSED;
    if (source != HM_AS_SEEN || evidence & EMPTY || is_in_gap) {
        return HM_GROUND_OPEN;
    }
    return 0;
}

static void classify_rows(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const classifier *state = user;
    const hm_ground *ground = state->ground;
    for (int y = (int)begin; y < (int)end; y++) {
        uint8_t *row = &ground->flags.items[hm_column_at(&ground->columns, 0, y)];
        for (int x = 0; x < ground->columns.size[0]; x++) {
            row[x] = classify_column(state, x, y);
        }
    }
}

// Sets AMONG_EMPTY on the morphological closing of the empty columns. False where memory runs out.
static bool close_gaps(const classifier *state) {
    const hm_columns *columns = &state->ground->columns;
    const double radius = widest_gap / 2 / columns->cell + 0.5;
    return hm_flag_far_from(columns->size, state->evidence, EMPTY, 0, radius, FAR_OUT) &&
           hm_flag_far_from(columns->size, state->evidence, FAR_OUT, 0, radius, AMONG_EMPTY);
}

// Turns a scanner's position into cells, with its height over the floor as the third. False where it is off this ground
// or on another storey.
static bool locate_scanner(const hm_ground *ground, const double position[3], double cells[3]) {
    const hm_columns *columns = &ground->columns;
    for (int axis = 0; axis < 3; axis++) {
        cells[axis] = hm_columns_in_cells(columns, axis, position[axis]);
    }
    const bool is_inside = cells[0] >= 0 && cells[0] < columns->size[0] && cells[1] >= 0 && cells[1] < columns->size[1];
    if (!is_inside) {
        return false;
    }

    cells[2] -= hm_floor_height(&ground->floor, (int)cells[0], (int)cells[1]);
    return cells[2] >= 0 && cells[2] <= ground->scanner_height + storey / columns->cell;
}

// Adds a flag to the columns of a disc, in cells, that are not blocked. If `evidence` is given, they must also have
// been crossed by a ray.
static void flag_disc(hm_ground *ground, const double centre[2], double radius, const uint8_t *evidence, uint8_t flag) {
    int low[2], high[2];
    for (int axis = 0; axis < 2; axis++) {
        low[axis] = hm_max((int)(centre[axis] - radius), 0);
        high[axis] = hm_min((int)(centre[axis] + radius), ground->columns.size[axis] - 1);
    }

    for (int y = low[1]; y <= high[1]; y++) {
        for (int x = low[0]; x <= high[0]; x++) {
            const size_t column = hm_column_at(&ground->columns, x, y);
            const double dx = x + 0.5 - centre[0], dy = y + 0.5 - centre[1];
            const bool is_blocked = ground->flags.items[column] & HM_GROUND_BLOCKED;
            if (dx * dx + dy * dy <= radius * radius && !is_blocked && (!evidence || evidence[column] & CROSSED)) {
                ground->flags.items[column] |= flag;
            }
        }
    }
}

void hm_flag_footprint(hm_ground *ground, const double position[3], uint8_t flag) {
    double centre[3];
    if (locate_scanner(ground, position, centre)) {
        flag_disc(ground, centre, ground->radius + 1, NULL, flag);
    }
}

// The radius in cells at which the floor around a scanner begins to be hit.
static int measure_blind_zone(const classifier *state, const double centre[2]) {
    enum { DIRECTIONS = 40 };
    const int widest = (int)(widest_blind_zone / state->ground->columns.cell);
    for (int radius = 1; radius < widest; radius++) {
        int hits = 0;
        for (int i = 0; i < DIRECTIONS; i++) {
            const double angle = 2 * HM_PI * i / DIRECTIONS;
            const int x = (int)floor(centre[0] + radius * cos(angle)), y = (int)floor(centre[1] + radius * sin(angle));
            hits += (evidence_at(state, x, y) & FLOOR_HIT) != 0;
        }
        if (hits > blind_floor_share * DIRECTIONS) {
            return radius;
        }
    }
    return widest;
}

// No scan shows the floor under itself, so that is taken to be open.
static void open_blind_zone(const classifier *state, const hm_sensor_origin *origin) {
    enum { MARGIN = 2 }; // cells; a voxel is seen only if all around it is
    hm_ground *ground = state->ground;
    double scanner[3];
    if (!locate_scanner(ground, origin->position, scanner)) {
        return;
    }

    const double described = fmin(scanner[2] * origin->blind_slope, widest_blind_zone / ground->columns.cell);
    flag_disc(ground, scanner, fmax(described, ground->radius) + MARGIN, NULL, HM_GROUND_OPEN);

    // A sensor's description may claim a wider view than it has, as the general one does for a 16-ring lidar, so the
    // zone is measured too. That part is open only where rays passed over it.
    if (origin->blind_slope > 0 && !(evidence_at(state, (int)scanner[0], (int)scanner[1]) & EMPTY)) {
        flag_disc(ground, scanner, measure_blind_zone(state, scanner) + MARGIN, state->evidence, HM_GROUND_OPEN);
    }
}

static hm_status classify(hm_pool *pool, const hm_history *history, classifier *state, hm_error *error) {
    enum { ROWS_PER_TASK = 8 };
    const hm_ground *ground = state->ground;
    const size_t rows = (size_t)ground->columns.size[1];
    hm_parallel_for(pool, rows, ROWS_PER_TASK, read_rows, state);
    if (ground->options.source == HM_AS_SEEN) {
        HM_TRY_ALLOC(close_gaps(state), error);
    }
    hm_parallel_for(pool, rows, ROWS_PER_TASK, classify_rows, state);

    for (size_t i = 0; i < history->sensor_origins.count; i++) {
        open_blind_zone(state, &history->sensor_origins.items[i]);
    }
    const hm_sensor_origin start = {.position = {ground->start[0], ground->start[1], ground->start[2]}};
    open_blind_zone(state, &start);
    return HM_OK;
}

hm_status hm_classify_columns(hm_pool *pool, const hm_history *history, hm_ground *ground, hm_error *error) {
    const size_t count = (size_t)ground->columns.size[0] * (size_t)ground->columns.size[1];
    HM_TRY_ALLOC(hm_array_resize(&ground->flags, count), error);
    classifier state = {ground, malloc(count)};
    HM_TRY_ALLOC(state.evidence, error);

    const hm_status status = classify(pool, history, &state, error);
    free(state.evidence);
    return status;
}
