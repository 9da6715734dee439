// Projects the map onto the floor, and keeps the robot's radius from all that is not open.
#include "host/analysis/navigation/ground.h"

#include "host/analysis/navigation/clearance.h"
#include "host/analysis/navigation/traversability.h"

// In metres.
static const double planning_reach = 250;
// The map of a 2D lidar shows no floor, so one is laid this far under its plane. The plane then lies among the heights
// that planning looks at by default.
static const double scan_plane_height = 0.4;

// Flags of a column that are needed only while the ground is found.
enum {
    VISITED = 32,      // a robot has stood here
    HAS_ROOM = 64,     // no blocked column is certainly within the robot's radius
    UNDER_ROBOT = 128, // the robot stands here now
    WORKING_FLAGS = VISITED | HAS_ROOM | UNDER_ROBOT
};

hm_ground_options hm_default_ground_options(double robot_radius) {
    return (hm_ground_options){
        .robot_radius = robot_radius, .heights = {0.1, 0}, .level_floor_z = NAN, .bounds = hm_box_empty()};
}

static double clamp(double value, double low, double high) {
    return fmin(fmax(value, low), high);
}

static void block_zone(hm_ground *ground, const hm_box *zone) {
    const hm_columns *columns = &ground->columns;
    int begin[2], end[2];
    for (int axis = 0; axis < 2; axis++) {
        begin[axis] = (int)clamp(floor(hm_columns_in_cells(columns, axis, zone->min[axis])), 0, columns->size[axis]);
        end[axis] = (int)clamp(floor(hm_columns_in_cells(columns, axis, zone->max[axis])) + 1, 0, columns->size[axis]);
    }

    for (int y = begin[1]; y < end[1]; y++) {
        for (int x = begin[0]; x < end[0]; x++) {
            uint8_t *flags = &ground->flags.items[hm_column_at(columns, x, y)];
            *flags = (*flags & HM_GROUND_SOLID) | HM_GROUND_BLOCKED;
        }
    }
}

// Sets the flags CLEAR and TIGHT, and removes the working flags.
static hm_status find_passable(hm_ground *ground, hm_error *error) {
    // What blocks a column may lie anywhere in it, up to half a diagonal from its middle. Where a robot has driven,
    // that doubt is settled in the robot's favour.
    const double doubt = sqrt(0.5);
    const double safe_radius = ground->radius + doubt, least_radius = fmax(ground->radius - doubt, 0.5);
    const int *size = ground->columns.size;
    uint8_t *flags = ground->flags.items;
    HM_TRY_ALLOC(hm_flag_far_from(size, flags, HM_GROUND_OPEN, HM_GROUND_OPEN, safe_radius, HM_GROUND_CLEAR), error);
    HM_TRY_ALLOC(hm_flag_far_from(size, flags, HM_GROUND_BLOCKED, 0, least_radius, HAS_ROOM), error);

    for (size_t column = 0; column < ground->flags.count; column++) {
        const uint8_t found = flags[column];
        const bool is_proven = found & UNDER_ROBOT || (found & VISITED && found & HAS_ROOM);
        const bool is_tight = is_proven && !(found & HM_GROUND_CLEAR);
        flags[column] = (uint8_t)((found & ~WORKING_FLAGS) | (is_tight ? HM_GROUND_TIGHT : 0));
    }
    return HM_OK;
}

// The scanner's position is in cells.
static hm_status find_floor(hm_ground *ground, const double scanner[3], hm_error *error) {
    const hm_columns *columns = &ground->columns;
    if (!isnan(ground->options.level_floor_z)) {
        const double height = hm_columns_in_cells(columns, 2, ground->options.level_floor_z);
        return hm_floor_set_level(columns, height, &ground->floor, error);
    }
    if (hm_is_scan_plane(columns, scanner)) {
        ground->is_planar = true;
        return hm_floor_set_level(columns, scanner[2] - scan_plane_height / columns->cell, &ground->floor, error);
    }
    return hm_floor_find(columns, scanner, &ground->floor, error);
}

// Finds the floor, and the scanner's column and height over it.
static hm_status place_scanner(hm_ground *ground, hm_error *error) {
    const hm_columns *columns = &ground->columns;
    double scanner[3];
    for (int axis = 0; axis < 3; axis++) {
        scanner[axis] = hm_columns_in_cells(columns, axis, ground->start[axis]);
    }
    for (int axis = 0; axis < 2; axis++) {
        scanner[axis] = clamp(scanner[axis], 0, columns->size[axis] - 1e-6); // rounding may have put it outside
    }
    HM_TRY(find_floor(ground, scanner, error));

    ground->start_column = hm_ground_column(ground, ground->start);
    ground->scanner_height = scanner[2] - hm_floor_height(&ground->floor, (int)scanner[0], (int)scanner[1]);
    if (!(ground->scanner_height > 0)) {
        return hm_fail_input(error,
                             "the scanner's position is not above the floor; give the scanner's own height as its z");
    }
    return HM_OK;
}

hm_status hm_ground_find(hm_context *context, const hm_map *map, const double scanner[3],
                         const hm_ground_options *options, hm_ground *ground, hm_error *error) {
    ground->options = *options;
    memcpy(ground->start, scanner, sizeof ground->start);
    const bool has_fine_cells = options->source == HM_AS_DESIGNED;
    if (!hm_columns_around(map, scanner, planning_reach, &options->bounds, has_fine_cells, &ground->columns)) {
        return hm_fail_input(error,
                             "the scanner's position (%g, %g, %g) is outside the map; give it in hall coordinates",
                             scanner[0], scanner[1], scanner[2]);
    }
    ground->radius = options->robot_radius / ground->columns.cell;
    HM_TRY(place_scanner(ground, error));

    HM_TRY(hm_classify_columns(context->pool, &map->history, ground, error));
    if (options->keep_out) {
        for (size_t i = 0; i < options->keep_out->count; i++) {
            block_zone(ground, &options->keep_out->boxes[i]);
        }
    }

    for (size_t i = 0; i < map->history.sensor_origins.count; i++) {
        hm_flag_footprint(ground, map->history.sensor_origins.items[i].position, VISITED);
    }
    hm_flag_footprint(ground, scanner, UNDER_ROBOT);
    return find_passable(ground, error);
}

bool hm_ground_for_smaller_robot(const hm_ground *ground, double radius_share, hm_ground *copy) {
    const size_t count = ground->flags.count;
    *copy = *ground;
    copy->flags.items = malloc(count);
    if (!copy->flags.items) {
        return false;
    }
    copy->flags.capacity = count;
    memcpy(copy->flags.items, ground->flags.items, count);

    const double radius = fmax(radius_share * ground->radius, 1);
    return hm_flag_far_from(ground->columns.size, copy->flags.items, HM_GROUND_OPEN, HM_GROUND_OPEN, radius,
                            HM_GROUND_CLEAR);
}

void hm_ground_free(hm_ground *ground) {
    hm_floor_free(&ground->floor);
    hm_array_free(&ground->flags);
}

size_t hm_ground_column(const hm_ground *ground, const double point[3]) {
    const hm_columns *columns = &ground->columns;
    const int x = (int)clamp(hm_columns_in_cells(columns, 0, point[0]), 0, columns->size[0] - 1);
    const int y = (int)clamp(hm_columns_in_cells(columns, 1, point[1]), 0, columns->size[1] - 1);
    return hm_column_at(columns, x, y);
}

// The floor's z in the hall.
static double floor_under(const hm_ground *ground, size_t column) {
    const hm_columns *columns = &ground->columns;
    const double height = hm_floor_height(&ground->floor, hm_column_x(columns, column), hm_column_y(columns, column));
    return hm_columns_in_metres(columns, 2, height);
}

void hm_ground_station(const hm_ground *ground, size_t column, double position[3]) {
    const hm_columns *columns = &ground->columns;
    position[0] = hm_columns_in_metres(columns, 0, hm_column_x(columns, column) + 0.5);
    position[1] = hm_columns_in_metres(columns, 1, hm_column_y(columns, column) + 0.5);

    // A rise of less than a quarter of a cell is more likely the lattice's than the floor's.
    const double rise = floor_under(ground, column) - floor_under(ground, ground->start_column);
    position[2] = ground->start[2] + (fabs(rise) < 0.25 * columns->cell ? 0 : rise);
}

double hm_ground_height_of(const hm_ground *ground, const double point[3]) {
    return point[2] - floor_under(ground, hm_ground_column(ground, point));
}
