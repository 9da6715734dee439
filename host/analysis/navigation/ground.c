// Projects the map onto the floor, and keeps the robot's radius from all that is not open.
#include "host/analysis/navigation/ground.h"

#include "host/analysis/navigation/clearance.h"
#include "host/analysis/navigation/traversability.h"

// In metres.
static const double planning_reach = 250;
// The map of a 2D lidar shows no floor, so one is laid this far under its plane. The plane then lies among the heights
// that planning looks at by default.
static const double scan_plane_height = 0.4;

// Flags that are needed only here.
enum { STOOD = 32, ROOMY = 64, LEAVING = 128 };

hm_ground_options hm_default_ground_options(double robot_radius) {
    return (hm_ground_options){
        .robot_radius = robot_radius, .heights = {0.1, 0}, .flat_floor = NAN, .bounds = hm_box_empty()};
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

// Adds a flag to the columns that are not blocked under a robot whose scanner is at this position.
static void flag_footprint(hm_ground *ground, const double position[3], uint8_t flag) {
    double centre[3];
    if (!hm_place_stand(ground, position, centre)) {
        return;
    }

    const int *size = ground->columns.size;
    const double radius = ground->radius + 1;
    for (int y = hm_max((int)(centre[1] - radius), 0); y <= hm_min((int)(centre[1] + radius), size[1] - 1); y++) {
        for (int x = hm_max((int)(centre[0] - radius), 0); x <= hm_min((int)(centre[0] + radius), size[0] - 1); x++) {
            uint8_t *column = &ground->flags.items[(size_t)y * (size_t)size[0] + (size_t)x];
            const double dx = x + 0.5 - centre[0], dy = y + 0.5 - centre[1];
            if (dx * dx + dy * dy <= radius * radius && !(*column & HM_GROUND_BLOCKED)) {
                *column |= flag;
            }
        }
    }
}

// What blocks a column may lie anywhere in it. Where a robot has driven, that doubt is settled.
static hm_status find_clear(hm_ground *ground, hm_error *error) {
    const int *size = ground->columns.size;
    const double doubt = sqrt(0.5);
    if (!hm_flag_far_from(size, ground->flags.items, HM_GROUND_OPEN, HM_GROUND_OPEN, ground->radius + doubt,
                          HM_GROUND_CLEAR) ||
        !hm_flag_far_from(size, ground->flags.items, HM_GROUND_BLOCKED, 0, fmax(ground->radius - doubt, 0.5), ROOMY)) {
        return hm_fail_memory(error);
    }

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

    if (!isnan(ground->options.flat_floor)) {
        HM_TRY(
            hm_floor_lay(columns, hm_columns_in_cells(columns, 2, ground->options.flat_floor), &ground->floor, error));
    } else if (hm_is_scan_plane(columns, scanner)) {
        ground->is_planar = true;
        HM_TRY(hm_floor_lay(columns, scanner[2] - scan_plane_height / columns->cell, &ground->floor, error));
    } else {
        HM_TRY(hm_floor_find(columns, scanner, &ground->floor, error));
    }

    ground->start_column = hm_ground_column(ground, ground->start);
    ground->scanner_height = scanner[2] - hm_floor_height(&ground->floor, (int)scanner[0], (int)scanner[1]);
    return ground->scanner_height > 0
               ? HM_OK
               : hm_fail_input(error,
                               "the scanner's position is not above the floor; give the scanner's own height as its z");
}

hm_status hm_ground_find(hm_context *context, const hm_map *map, const double scanner[3],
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
    HM_TRY(hm_judge_columns(context->pool, &map->history, ground, error));

    for (size_t i = 0; options->keep_out && i < options->keep_out->count; i++) {
        keep_out_of(ground, &options->keep_out->boxes[i]);
    }
    for (size_t i = 0; i < map->history.sensor_origins.count; i++) {
        flag_footprint(ground, map->history.sensor_origins.items[i].position, STOOD);
    }
    flag_footprint(ground, scanner, LEAVING);
    return find_clear(ground, error);
}

bool hm_ground_widen(const hm_ground *ground, double share, hm_ground *wider) {
    const size_t count = ground->flags.count;
    *wider = *ground;
    wider->flags.items = malloc(count);
    if (!wider->flags.items) {
        return false;
    }

    memcpy(wider->flags.items, ground->flags.items, count);
    return hm_flag_far_from(ground->columns.size, wider->flags.items, HM_GROUND_OPEN, HM_GROUND_OPEN,
                            fmax(share * ground->radius, 1), HM_GROUND_CLEAR);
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
