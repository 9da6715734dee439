// A hash table of the bricks that hold surface points.
#include "host/map/surface_points.h"

// A scan adds this share of its sample, but no fewer points than this. A lidar's frames soon make up for the rest.
static const double chosen_share = 0.125;
enum { FEWEST_CHOSEN = 4096, TRIPOD_SAMPLE_RAYS = 3 * HM_WHOLE_SAMPLE_RAYS / 2, FIRST_TABLE_SIZE = 1024 };

void hm_surface_points_free(hm_surface_points *points) {
    hm_array_free(&points->bricks);
    hm_array_free(&points->table);
}

static hm_scan_point scan_point_of(const hm_sampled_ray *ray, const hm_scan_frame *frame) {
    int voxel[3];
    uint32_t cell = 0, value = HM_POINT_IS_SET;
    for (int axis = 0; axis < 3; axis++) {
        const int steps = hm_floor((ray->end[axis] + frame->fraction[axis]) * HM_POINT_STEPS_PER_VOXEL) +
                          frame->voxel[axis] * HM_POINT_STEPS_PER_VOXEL;
        voxel[axis] = steps >> 3;
        cell |= (uint32_t)(steps >> 4 & 3) << 2 * axis;
        value |= (uint32_t)(steps & 15) << 4 * axis;
    }

    const uint32_t place = hm_slot_place(voxel[0], voxel[1], voxel[2]);
    return (hm_scan_point){hm_pack_node(voxel[0], voxel[1], voxel[2]), (uint16_t)(place * HM_BRICK_POINTS + cell),
                           (uint16_t)value};
}

hm_status hm_scan_points_choose(hm_scan_points *chosen, const hm_ray_sample *sample, const hm_scan_frame *frame,
                                hm_error *error) {
    if (!hm_array_reserve(&chosen->list, sample->hit_count)) {
        return hm_fail_memory(error);
    }

    uint32_t last_rank = sample->last_rank;
    if (sample->rays.count < TRIPOD_SAMPLE_RAYS) {
        last_rank = hm_ray_sample_rank_for(sample, fmax(chosen_share * (double)sample->rays.count, FEWEST_CHOSEN));
    }

    chosen->anchor = frame->anchor;
    chosen->list.count = 0;
    for (size_t i = 0; i < sample->hit_count; i++) {
        if (sample->rays.items[i].rank <= last_rank) {
            chosen->list.items[chosen->list.count++] = scan_point_of(&sample->rays.items[i], frame);
        }
    }
    return HM_OK;
}

// The entry that names the brick, or else the empty one where it belongs.
static uint32_t *entry_of(const hm_surface_points *points, hm_key node, uint32_t place) {
    const uint32_t mask = (uint32_t)points->table.count - 1;
    for (uint32_t entry = hm_first_entry(node, UINT32_MAX) + place * 7;; entry++) {
        uint32_t *number = &points->table.items[entry & mask];
        if (*number == 0) {
            return number;
        }

        const hm_point_brick *brick = &points->bricks.items[*number - 1];
        if (brick->place == place && hm_same_key(brick->node, node)) {
            return number;
        }
    }
}

static hm_status make_room(hm_surface_points *points, size_t bricks, hm_error *error) {
    size_t size = FIRST_TABLE_SIZE;
    while (size < 2 * bricks) {
        size *= 2;
    }
    if (!hm_array_reserve(&points->bricks, bricks) || !hm_array_reserve(&points->table, size)) {
        return hm_fail_memory(error);
    }
    if (size <= points->table.count) {
        return HM_OK;
    }

    points->table.count = size;
    memset(points->table.items, 0, size * sizeof *points->table.items);
    for (uint32_t i = 0; i < points->bricks.count; i++) {
        *entry_of(points, points->bricks.items[i].node, points->bricks.items[i].place) = i + 1;
    }
    return HM_OK;
}

hm_status hm_surface_points_reserve(hm_surface_points *points, const hm_scan_points *scan, hm_error *error) {
    return make_room(points, points->bricks.count + scan->list.count, error);
}

// Adds the brick where it is new, for which there must be room.
static uint16_t *cell_of(hm_surface_points *points, hm_key anchor, const hm_scan_point *point) {
    const hm_key node = hm_packed_node_key(anchor, point->node);
    const uint32_t place = point->cell / HM_BRICK_POINTS;
    uint32_t *number = entry_of(points, node, place);
    if (*number == 0) {
        points->bricks.items[points->bricks.count++] = (hm_point_brick){.node = node, .place = place};
        *number = (uint32_t)points->bricks.count;
    }
    return &points->bricks.items[*number - 1].points[point->cell % HM_BRICK_POINTS];
}

// Any fixed order among a scan's points in one cell would do, as long as it favours no side of the cell.
static uint16_t precedence_of(uint16_t value) {
    return (uint16_t)(value * 40503U);
}

void hm_surface_points_apply(hm_surface_points *points, const hm_scan_points *scan) {
    for (size_t i = 0; i < scan->list.count; i++) {
        *cell_of(points, scan->anchor, &scan->list.items[i]) = 0;
    }

    for (size_t i = 0; i < scan->list.count; i++) {
        const hm_scan_point *point = &scan->list.items[i];
        uint16_t *cell = cell_of(points, scan->anchor, point);
        if (*cell == 0 || precedence_of(point->value) > precedence_of(*cell)) {
            *cell = point->value;
        }
    }
}

const hm_point_brick *hm_surface_points_find(const hm_surface_points *points, hm_key node, uint32_t place) {
    if (points->bricks.count == 0) {
        return NULL;
    }

    const uint32_t number = *entry_of(points, node, place);
    return number > 0 ? &points->bricks.items[number - 1] : NULL;
}
