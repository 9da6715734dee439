// Projects the map onto the floor, keeps the robot's radius from all that is not open, and finds the shortest ways.
#include "host/plan/ground.h"

#include "base/heap.h"

// In metres.
static const double planning_reach = 250;
static const double step_height = 0.1;  // anything lower is floor
static const double drop_depth = 0.2;   // free space this far under the floor is a pit or the edge of a dock
static const double seen_height = 0.3;  // the space from here up must be seen free; grazing rays prove nothing lower
static const double over_scanner = 0.2; // the robot's top
static const double widest_blind_zone = 3;

// Their ratio is the square root of two, nearly.
enum { STRAIGHT_COST = 70, DIAGONAL_COST = 99 };

// The bits for the cells whose middles lie from `low` to `high`, in a column read from `lowest`.
static uint64_t band(int lowest, double low, double high) {
    const int first = hm_max((int)ceil(low - 0.5) - lowest, 0),
              last = hm_min((int)floor(high - 0.5) - lowest, HM_COLUMN_CELLS - 1);
    return first > last ? 0 : UINT64_MAX << first & UINT64_MAX >> (HM_COLUMN_CELLS - 1 - last);
}

static uint8_t judge_column(const hm_ground *ground, int x, int y) {
    const double cell = ground->columns.cell, level = hm_floor_height(&ground->floor, x, y);
    // A floor that is rough or tilted reaches into the cells on both sides of its level.
    const double step = level + fmax(step_height / cell + 0.5, 1.25);
    const double seen = fmax(level + seen_height / cell, step + 1);
    const double top = fmax(level + ground->scanner_height + over_scanner / cell, seen + 1);
    const int lowest = (int)floor(level - drop_depth / cell - 0.5);
    const hm_column_bits bits =
        hm_columns_read(&ground->columns, x, y, lowest, hm_min((int)ceil(top) - lowest, HM_COLUMN_CELLS));
    if (bits.occupied & band(lowest, step, top) || bits.free & 1) {
        return HM_GROUND_BLOCKED;
    }
    return ~bits.free & band(lowest, seen, top) ? 0 : HM_GROUND_OPEN;
}

static void judge_rows(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const hm_ground *ground = user;
    const size_t width = (size_t)ground->columns.size[0];
    for (size_t column = begin * width; column < end * width; column++) {
        ground->flags.items[column] = judge_column(ground, (int)(column % width), (int)(column / width));
    }
}

// Adds flags to the columns of a disc that are not blocked.
static void flag_disc(hm_ground *ground, const double centre[2], double radius, uint8_t flags) {
    const int *size = ground->columns.size;
    for (int y = hm_max((int)(centre[1] - radius), 0); y <= hm_min((int)(centre[1] + radius), size[1] - 1); y++) {
        for (int x = hm_max((int)(centre[0] - radius), 0); x <= hm_min((int)(centre[0] + radius), size[0] - 1); x++) {
            uint8_t *column = &ground->flags.items[(size_t)y * (size_t)size[0] + (size_t)x];
            const double dx = x + 0.5 - centre[0], dy = y + 0.5 - centre[1];
            *column |= dx * dx + dy * dy <= radius * radius && !(*column & HM_GROUND_BLOCKED) ? flags : 0;
        }
    }
}

static void open_stand(hm_ground *ground, const hm_stand *stand) {
    const hm_columns *columns = &ground->columns;
    double place[3];
    for (int axis = 0; axis < 3; axis++) {
        place[axis] = hm_columns_in_cells(columns, axis, stand->position[axis]);
        if (axis < 2 && !(place[axis] >= 0 && place[axis] < columns->size[axis])) {
            return;
        }
    }
    const double height = place[2] - hm_floor_height(&ground->floor, (int)place[0], (int)place[1]);
    if (height < 0 || height > ground->scanner_height + 2 / columns->cell) {
        return; // on another storey
    }
    // A voxel is seen only if all around it is, which widens the blind zone by a cell or two.
    const double blind = fmin(height * stand->blind_slope, widest_blind_zone / columns->cell) + 2;
    flag_disc(ground, place, fmax(blind, ground->radius + 2), HM_GROUND_OPEN);
    flag_disc(ground, place, fmax(ground->radius, 1), HM_GROUND_STOOD);
}

// First the distance along y to the nearest column that is not open, then the circle along x.
static hm_status find_clear(hm_ground *ground, hm_error *error) {
    const size_t width = (size_t)ground->columns.size[0], count = ground->flags.count;
    uint16_t *along_y = calloc(count, sizeof *along_y);
    if (!along_y) {
        return hm_fail_memory(error);
    }
    // What blocks a column may lie anywhere in it.
    const double least = ground->radius + sqrt(0.5);
    const int reach = (int)least + 1;
    uint8_t *flags = ground->flags.items;
    for (size_t i = 0; i < count; i++) {
        along_y[i] =
            (uint16_t)(flags[i] & HM_GROUND_OPEN ? hm_min((i >= width ? along_y[i - width] : 0) + 1, reach) : 0);
    }
    for (size_t i = count; i-- > 0;) {
        along_y[i] = (uint16_t)hm_min(along_y[i], (i + width < count ? along_y[i + width] : 0) + 1);
    }
    for (size_t i = 0; i < count; i++) {
        bool clear = along_y[i] >= least && i % width >= (size_t)reach && i % width + (size_t)reach < width;
        for (int dx = 1; dx < reach && clear; dx++) {
            const int dy = hm_min(along_y[i - (size_t)dx], along_y[i + (size_t)dx]);
            clear = dx * dx + dy * dy >= least * least;
        }
        flags[i] |= clear ? HM_GROUND_CLEAR : 0;
    }
    free(along_y);
    return HM_OK;
}

// A robot that stands too near to something may still leave, and may go where it has been.
static bool is_passable(const hm_ground *ground, int x, int y) {
    const int *size = ground->columns.size;
    return x >= 0 && x < size[0] && y >= 0 && y < size[1] &&
           ground->flags.items[(size_t)y * (size_t)size[0] + (size_t)x] & (HM_GROUND_CLEAR | HM_GROUND_STOOD);
}

static bool relax_neighbours(hm_ground *ground, hm_heap *heap, uint32_t column) {
    const int width = ground->columns.size[0], x = (int)column % width, y = (int)column / width;
    for (int i = 0; i < 9; i++) {
        const int dx = i % 3 - 1, dy = i / 3 - 1;
        if (!is_passable(ground, x + dx, y + dy) ||
            (dx && dy && !(is_passable(ground, x + dx, y) && is_passable(ground, x, y + dy)))) {
            continue;
        }
        const uint32_t next = (uint32_t)((y + dy) * width + x + dx);
        const uint32_t cost = ground->costs.items[column] + (dx && dy ? DIAGONAL_COST : STRAIGHT_COST);
        if (cost < ground->costs.items[next]) {
            ground->costs.items[next] = cost;
            if (!hm_heap_push(heap, (uint64_t)cost << 32 | next)) {
                return false;
            }
        }
    }
    return true;
}

static hm_status find_ways(hm_ground *ground, hm_error *error) {
    memset(ground->costs.items, 0xFF, ground->costs.count * sizeof *ground->costs.items);
    const uint32_t start = (uint32_t)((int)ground->scanner[1] * ground->columns.size[0] + (int)ground->scanner[0]);
    ground->costs.items[start] = 0;
    hm_heap heap = {0};
    bool allocated = hm_heap_push(&heap, start);
    while (allocated && heap.count > 0) {
        const uint64_t entry = hm_heap_pop(&heap);
        allocated =
            entry >> 32 != ground->costs.items[(uint32_t)entry] || relax_neighbours(ground, &heap, (uint32_t)entry);
    }
    hm_array_free(&heap);
    return allocated ? HM_OK : hm_fail_memory(error);
}

hm_status hm_ground_survey(hm_context *context, const hm_map *map, const double scanner[3], double robot_radius,
                           hm_ground *ground, hm_error *error) {
    hm_columns *columns = &ground->columns;
    if (!hm_columns_around(map, scanner, planning_reach, columns)) {
        return hm_fail_input(error,
                             "the scanner's position (%g, %g, %g) is outside the map; give it in hall coordinates",
                             scanner[0], scanner[1], scanner[2]);
    }
    for (int axis = 0; axis < 3; axis++) {
        ground->scanner[axis] = hm_columns_in_cells(columns, axis, scanner[axis]);
    }
    for (int axis = 0; axis < 2; axis++) {
        ground->scanner[axis] = fmin(fmax(ground->scanner[axis], 0), columns->size[axis] - 1e-6); // against rounding
    }
    HM_TRY(hm_floor_find(columns, ground->scanner, &ground->floor, error));
    ground->scanner_height =
        ground->scanner[2] - hm_floor_height(&ground->floor, (int)ground->scanner[0], (int)ground->scanner[1]);
    ground->radius = robot_radius / columns->cell;

    const size_t count = (size_t)columns->size[0] * (size_t)columns->size[1];
    if (!hm_array_resize(&ground->flags, count) || !hm_array_resize(&ground->costs, count)) {
        return hm_fail_memory(error);
    }
    hm_parallel_for(context->pool, (size_t)columns->size[1], 8, judge_rows, ground);
    for (size_t i = 0; i < map->history.stands.count; i++) {
        open_stand(ground, &map->history.stands.items[i]);
    }
    open_stand(ground, &(hm_stand){{scanner[0], scanner[1], scanner[2]}, 0});
    HM_TRY(find_clear(ground, error));
    return find_ways(ground, error);
}

void hm_ground_free(hm_ground *ground) {
    hm_floor_free(&ground->floor);
    hm_array_free(&ground->flags);
    hm_array_free(&ground->costs);
}

void hm_ground_station(const hm_ground *ground, size_t column, double position[3]) {
    const int x = (int)(column % (size_t)ground->columns.size[0]), y = (int)(column / (size_t)ground->columns.size[0]);
    position[0] = hm_columns_in_metres(&ground->columns, 0, x + 0.5);
    position[1] = hm_columns_in_metres(&ground->columns, 1, y + 0.5);
    position[2] =
        hm_columns_in_metres(&ground->columns, 2, hm_floor_height(&ground->floor, x, y) + ground->scanner_height);
}

double hm_ground_travel(const hm_ground *ground, size_t column) {
    return ground->costs.items[column] * ground->columns.cell / STRAIGHT_COST;
}
