// A hash table of the bricks that hold surface points.
#include "host/core/map/surface_points.h"

#include <assert.h>

#include "host/core/spatial/lattice.h"

// A scan adds this share of its sample, but no fewer points than this. A lidar's frames soon make up for the rest.
static const double chosen_share = 0.125;
enum { FEWEST_CHOSEN = 4096 };
enum { FIRST_TABLE_SIZE = 1024, RAYS_AT_ONCE = 256 };

void hm_surface_points_free(hm_surface_points *points) {
    hm_array_free(&points->bricks);
    hm_array_free(&points->table);
    hm_array_free(&points->revisions);
    hm_array_free(&points->owners);
    *points = (hm_surface_points){0};
}

static hm_scan_point scan_point_of(const hm_sampled_ray *ray, const hm_scan_frame *frame) {
    int voxel[3];
    uint32_t cell = 0, value = HM_POINT_IS_SET;
    for (int axis = 0; axis < 3; axis++) {
        const int steps = hm_floor((ray->end[axis] + frame->fraction[axis]) * HM_POINT_STEPS_PER_VOXEL) +
                          frame->voxel[axis] * HM_POINT_STEPS_PER_VOXEL;

        // A voxel has 8 steps, a cell 16, and a brick 4 cells.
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
    HM_TRY_ALLOC(hm_array_reserve(&chosen->list, sample->hit_count), error);

    uint32_t last_rank = sample->last_rank;
    if (!sample->is_tripod_sized) {
        last_rank = hm_ray_sample_rank_for(sample, fmax(chosen_share * (double)sample->rays.count, FEWEST_CHOSEN));
    }

    chosen->anchor = frame->anchor;
    chosen->list.count = 0;
    for (size_t first = 0; first < sample->hit_count; first += RAYS_AT_ONCE) {
        const size_t run = sample->hit_count - first < RAYS_AT_ONCE ? sample->hit_count - first : RAYS_AT_ONCE;
        hm_sampled_ray rays[RAYS_AT_ONCE];
        const size_t count = hm_rays_up_to_rank(sample->rays.items + first, run, last_rank, rays);

        hm_scan_point *added = chosen->list.items + chosen->list.count;
        for (size_t i = 0; i < count; i++) {
            added[i] = scan_point_of(&rays[i], frame);
        }
        chosen->list.count += count;
    }
    return HM_OK;
}

// Where the search for a brick begins, before it is reduced to the table's size. A node's bricks are spread out a
// little, which leaves room for those of other nodes between them.
static uint32_t first_entry_of(hm_key node, uint32_t place) {
    return hm_first_entry(node, UINT32_MAX) + place * 7;
}

// The entry that names the brick, or else the empty one where it belongs.
static uint32_t *entry_of(const hm_surface_points *points, hm_key node, uint32_t place) {
    const uint32_t mask = (uint32_t)points->table.count - 1;
    for (uint32_t entry = first_entry_of(node, place);; entry++) {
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

static void rebuild_table(hm_surface_points *points) {
    memset(points->table.items, 0, points->table.count * sizeof *points->table.items);
    for (uint32_t i = 0; i < points->bricks.count; i++) {
        *entry_of(points, points->bricks.items[i].node, points->bricks.items[i].place) = i + 1;
    }
}

// Makes room for this many bricks in all, with a table that is then at most half full.
static hm_status make_room(hm_surface_points *points, size_t bricks, hm_error *error) {
    size_t size = FIRST_TABLE_SIZE;
    while (size < 2 * bricks) {
        size *= 2;
    }
    HM_TRY_ALLOC(hm_array_reserve(&points->bricks, bricks), error);
    HM_TRY_ALLOC(hm_array_reserve(&points->revisions, bricks), error);
    HM_TRY_ALLOC(hm_array_reserve(&points->table, size), error);

    if (size > points->table.count) {
        points->table.count = size;
        rebuild_table(points);
    }
    return HM_OK;
}

hm_status hm_surface_points_reserve(hm_surface_points *points, const hm_scan_points *scan, hm_error *error) {
    HM_TRY_ALLOC(hm_array_reserve(&points->owners, scan->list.count), error);
    return make_room(points, points->bricks.count + scan->list.count, error);
}

// Marks the brick as changed, and adds it where it is new, for which there must be room.
static hm_point_brick *brick_to_change(hm_surface_points *points, hm_key node, uint32_t place) {
    uint32_t *number = entry_of(points, node, place);
    if (*number == 0) {
        points->bricks.items[points->bricks.count++] = (hm_point_brick){.node = node, .place = place};
        points->revisions.count = points->bricks.count;
        *number = (uint32_t)points->bricks.count;
    }

    points->revisions.items[*number - 1] = points->revision;
    return &points->bricks.items[*number - 1];
}

// The finaliser of SplitMix64. Snapshots hold digests that were made with it, so it cannot change.
static uint64_t mix(uint64_t bits) {
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9U;
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EBU;
    return bits ^ bits >> 31;
}

// An empty cell gives 0.
static uint64_t hash_of(const hm_point_brick *brick, int cell) {
    if (brick->points[cell] == 0) {
        return 0;
    }

    const uint64_t column = (uint64_t)(uint32_t)brick->node.x << 32 | (uint32_t)brick->node.y;
    const uint32_t within = (brick->place * HM_BRICK_POINTS + (uint32_t)cell) << 16 | brick->points[cell];
    return mix(mix(column) + ((uint64_t)(uint32_t)brick->node.z << 32 | within));
}

static void set_point(hm_surface_points *points, hm_point_brick *brick, int cell, uint16_t value) {
    points->hash -= hash_of(brick, cell);
    brick->points[cell] = value;
    points->hash += hash_of(brick, cell);
}

static void offer_point(hm_surface_points *points, hm_point_brick *brick, int cell, uint16_t value) {
    if (hm_point_precedence(value) > hm_point_precedence(brick->points[cell])) {
        set_point(points, brick, cell, value);
    }
}

static hm_point_brick *brick_for(hm_surface_points *points, hm_key anchor, const hm_scan_point *point) {
    return brick_to_change(points, hm_packed_node_key(anchor, point->node), point->cell / HM_BRICK_POINTS);
}

static const uint32_t *likely_entry(const hm_surface_points *points, hm_key anchor, const hm_scan_point *point) {
    const uint32_t entry = first_entry_of(hm_packed_node_key(anchor, point->node), point->cell / HM_BRICK_POINTS);
    return &points->table.items[entry & (points->table.count - 1)];
}

// A scan's points lie all over the map. So a later one's entry is fetched, and the brick that a nearer one's entry
// names.
static void prefetch_ahead(const hm_surface_points *points, const hm_scan_points *scan, size_t index) {
    enum { AHEAD = 16 };
    if (index + 2 * (size_t)AHEAD >= scan->list.count) {
        return;
    }

    const hm_scan_point *next = &scan->list.items[index + AHEAD];
    __builtin_prefetch(likely_entry(points, scan->anchor, next + AHEAD));
    const uint32_t number = *likely_entry(points, scan->anchor, next);
    if (number > 0) {
        __builtin_prefetch(&points->bricks.items[number - 1]);
        __builtin_prefetch(&points->bricks.items[number - 1].points[next->cell % HM_BRICK_POINTS]);
        __builtin_prefetch(&points->revisions.items[number - 1]);
    }
}

void hm_surface_points_apply(hm_surface_points *points, const hm_scan_points *scan) {
    assert(scan->list.count <= points->owners.capacity);

    enum { AHEAD = 16 }; // the distance at which the second loop prefetches
    const hm_scan_point *list = scan->list.items;
    uint32_t *owners = points->owners.items;
    points->revision++;

    // The earlier scans' points go first, so that the scan's own compete only with each other.
    for (size_t i = 0; i < scan->list.count; i++) {
        prefetch_ahead(points, scan, i);
        hm_point_brick *brick = brick_for(points, scan->anchor, &list[i]);
        set_point(points, brick, list[i].cell % HM_BRICK_POINTS, 0);
        owners[i] = (uint32_t)(brick - points->bricks.items);
    }

    for (size_t i = 0; i < scan->list.count; i++) {
        const size_t later = i + AHEAD < scan->list.count ? i + AHEAD : i;
        __builtin_prefetch(&points->bricks.items[owners[later]].points[list[later].cell % HM_BRICK_POINTS]);
        offer_point(points, &points->bricks.items[owners[i]], list[i].cell % HM_BRICK_POINTS, list[i].value);
    }
}

const hm_point_brick *hm_surface_points_find(const hm_surface_points *points, hm_key node, uint32_t place) {
    if (points->bricks.count == 0) {
        return NULL;
    }

    const uint32_t number = *entry_of(points, node, place);
    return number > 0 ? &points->bricks.items[number - 1] : NULL;
}

uint64_t hm_surface_points_bytes_for(uint64_t bricks) {
    // The table is from a quarter to half full.
    return bricks * (sizeof(hm_point_brick) + sizeof(uint64_t) + 3 * sizeof(uint32_t));
}

hm_status hm_surface_points_count_new(const hm_surface_points *points, const hm_scan_points *scan, size_t *count,
                                      hm_error *error) {
    HM_ARRAY(uint64_t) absent = {0};
    HM_TRY_ALLOC(hm_array_reserve(&absent, scan->list.count), error);
    for (const hm_scan_point *point = scan->list.items; point < hm_array_end(&scan->list); point++) {
        const uint32_t place = point->cell / HM_BRICK_POINTS;
        if (!hm_surface_points_find(points, hm_packed_node_key(scan->anchor, point->node), place)) {
            absent.items[absent.count++] = (uint64_t)point->node * HM_NODE_SLOTS + place;
        }
    }

    hm_array_sort(&absent, hm_order_u64);
    *count = 0;
    for (size_t i = 0; i < absent.count; i++) {
        if (i == 0 || absent.items[i] != absent.items[i - 1]) {
            (*count)++;
        }
    }
    hm_array_free(&absent);
    return HM_OK;
}

hm_status hm_surface_points_follow(hm_surface_points *copy, const hm_surface_points *source, hm_error *error) {
    if (copy->revision == source->revision) {
        return HM_OK;
    }
    HM_TRY(make_room(copy, source->bricks.count, error));

    // Bricks that have left the source can be removed from the copy only by copying all.
    const bool starts_over = source->compacted_revision > copy->revision;
    if (starts_over) {
        copy->bricks.count = 0;
        copy->revisions.count = 0;
        rebuild_table(copy);
    }

    const uint64_t followed = copy->revision;
    copy->revision = source->revision;
    for (size_t i = 0; i < source->bricks.count; i++) {
        if (starts_over || source->revisions.items[i] > followed) {
            const hm_point_brick *brick = &source->bricks.items[i];
            *brick_to_change(copy, brick->node, brick->place) = *brick;
        }
    }
    copy->hash = source->hash;
    return HM_OK;
}

hm_status hm_surface_points_merge(hm_surface_points *points, const hm_surface_points *other, hm_error *error) {
    HM_TRY(make_room(points, points->bricks.count + other->bricks.count, error));

    points->revision++;
    for (const hm_point_brick *from = other->bricks.items; from < hm_array_end(&other->bricks); from++) {
        hm_point_brick *brick = brick_to_change(points, from->node, from->place);
        for (int cell = 0; cell < HM_BRICK_POINTS; cell++) {
            offer_point(points, brick, cell, from->points[cell]);
        }
    }
    return HM_OK;
}

static bool is_within(const hm_point_brick *brick, int cell, const double low[3], const double high[3]) {
    for (int axis = 0; axis < 3; axis++) {
        const int offset = hm_point_steps(brick, cell, axis) / HM_POINT_STEPS_PER_VOXEL;
        const double voxel = (double)(hm_key_corner(brick->node, axis) + offset);
        if (voxel < low[axis] || voxel >= high[axis]) {
            return false;
        }
    }
    return true;
}

// Returns whether any point is left in the brick.
static bool forget_in_brick(hm_surface_points *points, size_t index, const double low[3], const double high[3]) {
    hm_point_brick *brick = &points->bricks.items[index];
    bool any_left = false;
    for (int cell = 0; cell < HM_BRICK_POINTS; cell++) {
        if (brick->points[cell] != 0 && is_within(brick, cell, low, high)) {
            set_point(points, brick, cell, 0);
            points->revisions.items[index] = points->revision;
        }
        any_left |= brick->points[cell] != 0;
    }
    return any_left;
}

void hm_surface_points_forget(hm_surface_points *points, const double low[3], const double high[3]) {
    points->revision++;
    size_t kept = 0;
    for (size_t i = 0; i < points->bricks.count; i++) {
        if (forget_in_brick(points, i, low, high)) {
            points->bricks.items[kept] = points->bricks.items[i];
            points->revisions.items[kept++] = points->revisions.items[i];
        }
    }

    if (kept < points->bricks.count) {
        points->bricks.count = kept;
        points->revisions.count = kept;
        points->compacted_revision = points->revision;
        rebuild_table(points);
    }
}

hm_status hm_surface_points_index(hm_surface_points *points, hm_error *error) {
    HM_TRY(make_room(points, points->bricks.count, error));

    points->revision++;
    points->revisions.count = points->bricks.count;
    for (size_t i = 0; i < points->bricks.count; i++) {
        points->revisions.items[i] = points->revision;
        for (int cell = 0; cell < HM_BRICK_POINTS; cell++) {
            points->hash += hash_of(&points->bricks.items[i], cell);
        }
    }
    return HM_OK;
}
