// Projects the map onto the floor, and keeps the robot's radius from all that is not open.
#include "host/plan/ground.h"

// In metres.
static const double planning_reach = 250;
static const double drop_depth = 0.2;   // free space this far under the floor is a pit or the edge of a dock
static const double seen_height = 0.3;  // the space from here up must be seen free; grazing rays prove nothing lower
static const double over_scanner = 0.2; // the robot's top
static const double widest_blind_zone = 3;

// Flags that are needed only here.
enum { STOOD = 32, ROOMY = 64, LEAVING = 128 };

hm_ground_options hm_default_ground_options(double robot_radius) {
    return (hm_ground_options){
        .robot_radius = robot_radius, .heights = {0.1, 0}, .flat_floor = NAN, .bounds = hm_box_empty()};
}

// The bits for the cells whose middles lie from `low` to `high`, in a column read from `lowest`.
static uint64_t band(int lowest, double low, double high) {
    const int first = hm_max((int)ceil(low - 0.5) - lowest, 0),
              last = hm_min((int)floor(high - 0.5) - lowest, HM_COLUMN_CELLS - 1);
    return first > last ? 0 : UINT64_MAX << first & UINT64_MAX >> (HM_COLUMN_CELLS - 1 - last);
}

static uint8_t judge_column(const hm_ground *ground, int x, int y) {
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
    if (bits.occupied & band(lowest, step, top)) {
        return HM_GROUND_BLOCKED | HM_GROUND_SOLID;
    }
    if (bits.free & 1 || (options->source == HM_AS_DESIGNED && isnan(options->flat_floor) && bits.occupied == 0)) {
        return HM_GROUND_BLOCKED;
    }
    return options->source == HM_AS_SEEN && ~bits.free & band(lowest, seen, top) ? 0 : HM_GROUND_OPEN;
}

static void judge_rows(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const hm_ground *ground = user;
    const size_t width = (size_t)ground->columns.size[0];
    for (size_t column = begin * width; column < end * width; column++) {
        ground->flags.items[column] = judge_column(ground, (int)(column % width), (int)(column / width));
    }
}

static void keep_out_of(hm_ground *ground, const hm_box *zone) {
    int low[2], high[2];
    for (int axis = 0; axis < 2; axis++) {
        const double size = ground->columns.size[axis];
        low[axis] = (int)fmin(fmax(floor(hm_columns_in_cells(&ground->columns, axis, zone->min[axis])), 0), size);
        high[axis] = (int)fmin(fmax(floor(hm_columns_in_cells(&ground->columns, axis, zone->max[axis])) + 1, 0), size);
    }
    for (int y = low[1]; y < high[1]; y++) {
        for (int x = low[0]; x < high[0]; x++) {
            uint8_t *column = &ground->flags.items[(size_t)y * (size_t)ground->columns.size[0] + (size_t)x];
            *column = (*column & HM_GROUND_SOLID) | HM_GROUND_BLOCKED;
        }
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

static void open_stand(hm_ground *ground, const hm_stand *stand, uint8_t flags) {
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
    flag_disc(ground, place, fmax(ground->radius + 1, 1), flags);
}

// Flags the columns that are at least `least` from any whose flags under the mask are not as wanted. First comes the
// distance along y, then the circle along x.
static void flag_far_from(hm_ground *ground, uint8_t mask, uint8_t wanted, double least, uint8_t flag,
                          uint16_t *along_y) {
    const size_t width = (size_t)ground->columns.size[0], count = ground->flags.count;
    const int reach = (int)least + 1;
    uint8_t *flags = ground->flags.items;
    for (size_t i = 0; i < count; i++) {
        along_y[i] =
            (uint16_t)((flags[i] & mask) == wanted ? hm_min((i >= width ? along_y[i - width] : 0) + 1, reach) : 0);
    }
    for (size_t i = count; i-- > 0;) {
        along_y[i] = (uint16_t)hm_min(along_y[i], (i + width < count ? along_y[i + width] : 0) + 1);
    }
    for (size_t i = 0; i < count; i++) {
        bool is_far = along_y[i] >= least && i % width >= (size_t)reach && i % width + (size_t)reach < width;
        for (int dx = 1; dx < reach && is_far; dx++) {
            const int dy = hm_min(along_y[i - (size_t)dx], along_y[i + (size_t)dx]);
            is_far = dx * dx + dy * dy >= least * least;
        }
        flags[i] |= is_far ? flag : 0;
    }
}

// What blocks a column may lie anywhere in it. Where a robot has driven, that doubt is settled.
static hm_status find_clear(hm_ground *ground, hm_error *error) {
    uint16_t *along_y = calloc(ground->flags.count, sizeof *along_y);
    if (!along_y) {
        return hm_fail_memory(error);
    }
    flag_far_from(ground, HM_GROUND_OPEN, HM_GROUND_OPEN, ground->radius + sqrt(0.5), HM_GROUND_CLEAR, along_y);
    flag_far_from(ground, HM_GROUND_BLOCKED, 0, fmax(ground->radius - sqrt(0.5), 0.5), ROOMY, along_y);
    free(along_y);
    for (uint8_t *flags = ground->flags.items; flags < hm_array_end(&ground->flags); flags++) {
        const bool is_tight = !(*flags & HM_GROUND_CLEAR) && (*flags & LEAVING || (*flags & STOOD && *flags & ROOMY));
        *flags = (*flags & (STOOD - 1)) | (is_tight ? HM_GROUND_TIGHT : 0);
    }
    return HM_OK;
}

static hm_status find_floor(hm_ground *ground, hm_error *error) {
    const hm_columns *columns = &ground->columns;
    double scanner[3];
    for (int axis = 0; axis < 3; axis++) {
        scanner[axis] = hm_columns_in_cells(columns, axis, ground->start[axis]);
        scanner[axis] =
            axis < 2 ? fmin(fmax(scanner[axis], 0), columns->size[axis] - 1e-6) : scanner[axis]; // against rounding
    }
    HM_TRY(isnan(ground->options.flat_floor)
               ? hm_floor_find(columns, scanner, &ground->floor, error)
               : hm_floor_lay(columns, hm_columns_in_cells(columns, 2, ground->options.flat_floor), &ground->floor,
                              error));
    ground->start_column = hm_ground_column(ground, ground->start);
    ground->scanner_height = scanner[2] - hm_floor_height(&ground->floor, (int)scanner[0], (int)scanner[1]);
    return ground->scanner_height > 0
               ? HM_OK
               : hm_fail_input(error,
                               "the scanner's position is not above the floor; give the scanner's own height as its z");
}

hm_status hm_ground_survey(hm_context *context, const hm_map *map, const double scanner[3],
                           const hm_ground_options *options, hm_ground *ground, hm_error *error) {
    hm_columns *columns = &ground->columns;
    ground->options = *options;
    memcpy(ground->start, scanner, sizeof ground->start);
    if (!hm_columns_around(map, scanner, planning_reach, &options->bounds, options->source == HM_AS_DESIGNED,
                           columns)) {
        return hm_fail_input(error,
                             "the scanner's position (%g, %g, %g) is outside the map; give it in hall coordinates",
                             scanner[0], scanner[1], scanner[2]);
    }
    HM_TRY(find_floor(ground, error));
    ground->radius = options->robot_radius / columns->cell;
    if (!hm_array_resize(&ground->flags, (size_t)columns->size[0] * (size_t)columns->size[1])) {
        return hm_fail_memory(error);
    }
    hm_parallel_for(context->pool, (size_t)columns->size[1], 8, judge_rows, ground);
    for (size_t i = 0; options->keep_out && i < options->keep_out->count; i++) {
        keep_out_of(ground, &options->keep_out->boxes[i]);
    }
    for (size_t i = 0; i < map->history.stands.count; i++) {
        open_stand(ground, &map->history.stands.items[i], STOOD);
    }
    open_stand(ground, &(hm_stand){{scanner[0], scanner[1], scanner[2]}, 0}, LEAVING);
    return find_clear(ground, error);
}

bool hm_ground_widen(const hm_ground *ground, double share, hm_ground *wider) {
    const size_t count = ground->flags.count;
    uint16_t *along_y = calloc(count, sizeof *along_y);
    *wider = *ground;
    wider->flags.items = along_y ? malloc(count) : NULL;
    if (wider->flags.items) {
        memcpy(wider->flags.items, ground->flags.items, count);
        flag_far_from(wider, HM_GROUND_OPEN, HM_GROUND_OPEN, fmax(share * ground->radius, 1), HM_GROUND_CLEAR, along_y);
    }
    free(along_y);
    return wider->flags.items != NULL;
}

void hm_ground_free(hm_ground *ground) {
    hm_floor_free(&ground->floor);
    hm_array_free(&ground->flags);
}

size_t hm_ground_column(const hm_ground *ground, const double point[3]) {
    size_t at[2];
    for (int axis = 0; axis < 2; axis++) {
        at[axis] = (size_t)fmin(fmax(hm_columns_in_cells(&ground->columns, axis, point[axis]), 0),
                                ground->columns.size[axis] - 1);
    }
    return at[1] * (size_t)ground->columns.size[0] + at[0];
}

static double floor_under(const hm_ground *ground, size_t column) {
    const size_t width = (size_t)ground->columns.size[0];
    return hm_columns_in_metres(&ground->columns, 2,
                                hm_floor_height(&ground->floor, (int)(column % width), (int)(column / width)));
}

// A rise of less than a quarter of a cell is more likely the lattice's than the floor's.
void hm_ground_station(const hm_ground *ground, size_t column, double position[3]) {
    const size_t x = column % (size_t)ground->columns.size[0], y = column / (size_t)ground->columns.size[0];
    const double rise = floor_under(ground, column) - floor_under(ground, ground->start_column);
    position[0] = hm_columns_in_metres(&ground->columns, 0, (double)x + 0.5);
    position[1] = hm_columns_in_metres(&ground->columns, 1, (double)y + 0.5);
    position[2] = ground->start[2] + (fabs(rise) < 0.25 * ground->columns.cell ? 0 : rise);
}

double hm_ground_height_of(const hm_ground *ground, const double point[3]) {
    return point[2] - floor_under(ground, hm_ground_column(ground, point));
}
