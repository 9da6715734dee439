// Reads each column's evidence, and then judges it together with its neighbours: sparse rays leave single columns
// unknown or wrong, and the robot's radius would grow each of them into an obstacle.
#include "host/analysis/navigation/traversability.h"

#include "host/analysis/navigation/clearance.h"

// In metres.
static const double drop_depth = 0.2;     // free space this far under the floor is a pit or the edge of a dock
static const double seen_height = 0.3;    // the space from here up must be seen free; grazing rays prove nothing lower
static const double over_scanner = 0.2;   // the robot's top
static const double widest_gap = 0.5;     // between open columns; the rays on both sides would have met a thing in it
static const double stray_distance = 0.3; // a point with no obstacle this near is not part of one
static const double widest_blind_zone = 3;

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

typedef struct column_judge {
    hm_ground *ground;
    uint8_t *evidence;
} column_judge;

// The bits for the cells whose middles lie from `low` to `high`, in a column read from `lowest`.
static uint64_t band(int lowest, double low, double high) {
    const int first = hm_max((int)ceil(low - 0.5) - lowest, 0),
              last = hm_min((int)floor(high - 0.5) - lowest, HM_COLUMN_CELLS - 1);
    return first > last ? 0 : UINT64_MAX << first & UINT64_MAX >> (HM_COLUMN_CELLS - 1 - last);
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

static uint8_t read_column(const hm_ground *ground, int x, int y) {
    const hm_ground_options *options = &ground->options;
    const double cell = ground->columns.cell, level = hm_floor_height(&ground->floor, x, y);
    // A floor that is rough or tilted reaches into the cells on both sides of its level.
    const double step =
        level + fmax(options->heights[0] / cell + (options->source == HM_AS_DESIGNED ? -0.25 : 0.5), 1.25);
    const double seen = fmax(level + seen_height / cell, step + 1);
    const double top = fmax(
        level + (options->heights[1] > 0 ? options->heights[1] / cell : ground->scanner_height + over_scanner / cell),
        seen + 1);
    const int lowest = (int)floor(level - drop_depth / cell - 0.5);
    const hm_column_bits bits =
        hm_columns_read(&ground->columns, x, y, lowest, hm_min((int)ceil(top) - lowest, HM_COLUMN_CELLS));

    const uint64_t body = band(lowest, seen, top), obstacle = bits.occupied & band(lowest, step, top);
    const int crossed = hm_count_bits(bits.crossed & body), cells = hm_count_bits(body);
    const bool has_floor = bits.occupied & band(lowest, level - 1.25, step) & ~obstacle;
    uint8_t evidence = (has_floor ? FLOOR_HIT : 0) | (crossed > 0 ? CROSSED : 0);
    if (obstacle) {
        // A hit keeps its own scan from clearing the cells next to it.
        const uint64_t rest = body & ~(obstacle >> 1 | obstacle | obstacle << 1);
        const bool is_floating =
            hm_count_bits(obstacle) == 1 && (bits.crossed & rest) == rest && (rest & (obstacle - 1)) != 0;
        return evidence | OBSTACLE | (is_floating ? FLOATING : 0);
    }

    if (bits.free & 1 || (options->source == HM_AS_DESIGNED && isnan(options->flat_floor) && bits.occupied == 0)) {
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
    const column_judge *judge = user;
    const hm_ground *ground = judge->ground;
    const size_t width = (size_t)ground->columns.size[0];
    for (size_t column = begin * width; column < end * width; column++) {
        const int x = (int)(column % width), y = (int)(column / width);
        judge->evidence[column] = ground->is_planar ? read_scan_plane(ground, x, y) : read_column(ground, x, y);
    }
}

static uint8_t evidence_at(const column_judge *judge, int x, int y) {
    const int *size = judge->ground->columns.size;
    return x >= 0 && x < size[0] && y >= 0 && y < size[1] ? judge->evidence[(size_t)y * (size_t)size[0] + (size_t)x]
                                                          : 0;
}

// A speck of dust or a mixed pixel. A rope or a rail floats too, but goes on into other columns.
static bool is_stray_point(const column_judge *judge, int x, int y) {
    if (!(evidence_at(judge, x, y) & FLOATING)) {
        return false;
    }

    const int reach = (int)ceil(stray_distance / judge->ground->columns.cell);
    int obstacles = 0;
    for (int dy = -reach; dy <= reach; dy++) {
        for (int dx = -reach; dx <= reach; dx++) {
            obstacles += evidence_at(judge, x + dx, y + dy) & OBSTACLE;
        }
    }
    return obstacles == 1;
}

// Rays to mirror images pass through a polished floor, which other rays hit.
static bool is_on_floor(const column_judge *judge, int x, int y) {
    const int along_x = evidence_at(judge, x - 1, y) & evidence_at(judge, x + 1, y);
    const int along_y = evidence_at(judge, x, y - 1) & evidence_at(judge, x, y + 1);
    return (evidence_at(judge, x, y) | along_x | along_y) & FLOOR_HIT;
}

static uint8_t judge_column(const column_judge *judge, int x, int y) {
    const uint8_t evidence = evidence_at(judge, x, y);
    const hm_ground_source source = judge->ground->options.source;
    if (evidence & OBSTACLE && !is_stray_point(judge, x, y)) {
        return HM_GROUND_BLOCKED | HM_GROUND_SOLID;
    }
    if (evidence & DROP && (source == HM_AS_DESIGNED || !is_on_floor(judge, x, y))) {
        return HM_GROUND_BLOCKED;
    }

    // A column that no ray crossed may be a wall that was seen edge on.
    const bool is_in_gap = evidence & AMONG_EMPTY && evidence & CROSSED;
    return source != HM_AS_SEEN || evidence & EMPTY || is_in_gap ? HM_GROUND_OPEN : 0;
}

static void judge_rows(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const column_judge *judge = user;
    const size_t width = (size_t)judge->ground->columns.size[0];
    for (size_t column = begin * width; column < end * width; column++) {
        judge->ground->flags.items[column] = judge_column(judge, (int)(column % width), (int)(column / width));
    }
}

// The morphological closing of the empty columns. False where memory runs out.
static bool close_gaps(const column_judge *judge) {
    const hm_columns *columns = &judge->ground->columns;
    const double radius = widest_gap / 2 / columns->cell + 0.5;
    return hm_flag_far_from(columns->size, judge->evidence, EMPTY, 0, radius, FAR_OUT) &&
           hm_flag_far_from(columns->size, judge->evidence, FAR_OUT, 0, radius, AMONG_EMPTY);
}

bool hm_place_stand(const hm_ground *ground, const double position[3], double place[3]) {
    const hm_columns *columns = &ground->columns;
    for (int axis = 0; axis < 3; axis++) {
        place[axis] = hm_columns_in_cells(columns, axis, position[axis]);
        if (axis < 2 && !(place[axis] >= 0 && place[axis] < columns->size[axis])) {
            return false;
        }
    }

    static const double storey = 2; // metres over the scanner
    place[2] -= hm_floor_height(&ground->floor, (int)place[0], (int)place[1]);
    return place[2] >= 0 && place[2] <= ground->scanner_height + storey / columns->cell;
}

// The radius in cells at which the floor around a stand begins to be hit.
static int measure_blind_zone(const column_judge *judge, const double place[3]) {
    enum { DIRECTIONS = 40 };
    const int widest = (int)(widest_blind_zone / judge->ground->columns.cell);
    for (int radius = 1; radius < widest; radius++) {
        int hits = 0;
        for (int i = 0; i < DIRECTIONS; i++) {
            const double angle = 2 * HM_PI * i / DIRECTIONS;
            const int x = (int)floor(place[0] + radius * cos(angle)), y = (int)floor(place[1] + radius * sin(angle));
            hits += (evidence_at(judge, x, y) & FLOOR_HIT) != 0;
        }
        if (hits > blind_floor_share * DIRECTIONS) {
            return radius;
        }
    }
    return widest;
}

// Opens the columns of a disc that are not blocked, and have all the evidence that is needed.
static void open_disc(const column_judge *judge, const double centre[2], double radius, uint8_t needed) {
    const int *size = judge->ground->columns.size;
    for (int y = hm_max((int)(centre[1] - radius), 0); y <= hm_min((int)(centre[1] + radius), size[1] - 1); y++) {
        for (int x = hm_max((int)(centre[0] - radius), 0); x <= hm_min((int)(centre[0] + radius), size[0] - 1); x++) {
            const size_t column = (size_t)y * (size_t)size[0] + (size_t)x;
            const double dx = x + 0.5 - centre[0], dy = y + 0.5 - centre[1];
            uint8_t *flags = &judge->ground->flags.items[column];
            if (dx * dx + dy * dy <= radius * radius && !(*flags & HM_GROUND_BLOCKED) &&
                (judge->evidence[column] & needed) == needed) {
                *flags |= HM_GROUND_OPEN;
            }
        }
    }
}

// No scan shows the floor under itself. A sensor's description may claim a wider view than it has, as the general one
// does for a 16-ring lidar, so the zone is measured too. That part is open only where rays passed over it.
static void open_blind_zone(const column_judge *judge, const hm_sensor_origin *stand) {
    const hm_ground *ground = judge->ground;
    double place[3];
    if (!hm_place_stand(ground, stand->position, place)) {
        return;
    }

    enum { MARGIN = 2 }; // cells; a voxel is seen only if all around it is
    const double described = fmin(place[2] * stand->blind_slope, widest_blind_zone / ground->columns.cell);
    open_disc(judge, place, fmax(described, ground->radius) + MARGIN, 0);
    if (stand->blind_slope > 0 && !(evidence_at(judge, (int)place[0], (int)place[1]) & EMPTY)) {
        open_disc(judge, place, measure_blind_zone(judge, place) + MARGIN, CROSSED);
    }
}

hm_status hm_judge_columns(hm_pool *pool, const hm_history *history, hm_ground *ground, hm_error *error) {
    enum { ROWS_PER_TASK = 8 };
    const size_t rows = (size_t)ground->columns.size[1], count = rows * (size_t)ground->columns.size[0];
    if (!hm_array_resize(&ground->flags, count)) {
        return hm_fail_memory(error);
    }
    column_judge judge = {ground, malloc(count)};
    if (!judge.evidence) {
        return hm_fail_memory(error);
    }

    hm_parallel_for(pool, rows, ROWS_PER_TASK, read_rows, &judge);
    if (ground->options.source == HM_AS_SEEN && !close_gaps(&judge)) {
        free(judge.evidence);
        return hm_fail_memory(error);
    }
    hm_parallel_for(pool, rows, ROWS_PER_TASK, judge_rows, &judge);

    for (size_t i = 0; i < history->sensor_origins.count; i++) {
        open_blind_zone(&judge, &history->sensor_origins.items[i]);
    }
    open_blind_zone(&judge, &(hm_sensor_origin){{ground->start[0], ground->start[1], ground->start[2]}, 0});
    free(judge.evidence);
    return HM_OK;
}
