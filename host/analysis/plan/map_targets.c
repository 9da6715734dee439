// Draws voxels from a map, and tells from their surroundings which way they face and what they belong to.
#include "base/random.h"
#include "host/analysis/plan/targets.h"

// In metres.
static const double floor_thickness = 0.2, wall_thickness = 0.6, look_behind = 8;
static const double nearest_free = 4; // to unknown space that counts; what lies deeper may be outside the building

static uint32_t voxel_along(const hm_map *map, const double point[3], const double way[3], double distance) {
    return hm_map_voxel(map, (const double[3]){point[0] + distance * way[0], point[1] + distance * way[1],
                                               point[2] + distance * way[2]});
}

hm_facing hm_facing_of(const hm_map *map, const double point[3], double normal[3]) {
    int free = 0;
    normal[0] = normal[1] = normal[2] = 0;
    for (int i = 0; i < 27; i++) {
        const int steps[3] = {i % 3 - 1, i / 3 % 3 - 1, i / 9 - 1};
        const double way[3] = {steps[0], steps[1], steps[2]};
        if (i != 13 &&
            (voxel_along(map, point, way, 2 * map->resolution) | voxel_along(map, point, way, 3 * map->resolution)) &
                HM_VOXEL_FREE) {
            free++;
            for (int axis = 0; axis < 3; axis++) {
                normal[axis] += way[axis];
            }
        }
    }
    const double length = hm_distance(normal, (const double[3]){0});
    for (int axis = 0; axis < 3 && length > 0; axis++) {
        normal[axis] /= length;
    }
    if (free == 0) {
        return HM_FACES_NOWHERE;
    }
    return length > 0.25 * free ? HM_FACES_FRONT : HM_FACES_ALL_ROUND;
}

// Whether a ray comes to free space, within a length, before any surface beyond the first stretch.
static bool leads_to_free(const hm_map *map, const double point[3], const double way[3], double ignored,
                          double length) {
    const double step = fmax(map->resolution, ignored / 2);
    for (int i = 1; i * step <= length; i++) {
        const uint32_t voxel = voxel_along(map, point, way, ignored + i * step);
        if (voxel & HM_VOXEL_FREE || (voxel != 0 && ignored == 0)) {
            return voxel & HM_VOXEL_FREE;
        }
    }
    return false;
}

bool hm_is_shell(const hm_map *map, const double point[3], const double normal[3]) {
    const double level = hypot(normal[0], normal[1]);
    bool is_shell = true;
    for (int i = 0; i < 3 && is_shell; i++) {
        // Something low that is seen from above has the floor behind it, so a ray is tried along each side instead.
        const double turn = level > 0.5 ? atan2(-normal[1], -normal[0]) + (i - 1) * 0.6 : i * 2 * HM_PI / 3;
        const double way[3] = {cos(turn), sin(turn), level > 0.5 ? 0 : -0.1 * normal[2]};
        is_shell = !leads_to_free(map, point, way, wall_thickness, level > 0.5 ? look_behind : look_behind / 4);
    }
    return is_shell;
}

typedef struct drawer {
    const hm_ground *ground;
    const hm_sampling *sampling;
    hm_targets *targets;
    const hm_map *scanned; // null where all surfaces are wanted
    double band[2];        // of heights over the floor
    hm_random random;
    double voxels, every; // in the band so far, and from one that is drawn to the next; 0 while they are only counted
    double next;
} drawer;

static bool was_scanned(const hm_map *scanned, const double point[3]) {
    int64_t voxel[3];
    int offsets[3];
    for (int axis = 0; axis < 3; axis++) {
        voxel[axis] = hm_lattice_voxel(scanned->resolution, point[axis]);
    }
    const hm_key key = hm_lattice_split(voxel, offsets);
    const hm_tree tree = hm_grid_tree(&scanned->grid);
    return hm_near_surface(&tree, key, offsets, 1);
}

static void add_voxel(const drawer *job, const double point[3]) {
    const hm_map *map = job->targets->map;
    const double height = hm_ground_height_of(job->ground, point);
    double normal[3];
    const hm_facing facing =
        height >= job->band[0] && height <= job->band[1] && hm_in_scope(job->sampling->scope, point)
            ? hm_facing_of(map, point, normal)
            : HM_FACES_NOWHERE;
    if (facing == HM_FACES_NOWHERE ||
        (!job->sampling->counts_shell && facing == HM_FACES_FRONT && hm_is_shell(map, point, normal))) {
        return;
    }
    if (!job->scanned || !was_scanned(job->scanned, point)) {
        hm_targets_add(job->targets, point, normal, facing, HM_NO_OBJECT);
    }
    // Where the back of a surface is in view, so is a side of its object that nobody has seen.
    if (job->scanned && facing == HM_FACES_FRONT && voxel_along(map, point, normal, -2 * map->resolution) == 0) {
        hm_targets_add(job->targets, point, (const double[3]){-normal[0], -normal[1], -normal[2]}, HM_FACES_FRONT,
                       HM_NO_OBJECT);
    }
}

static void draw_from_brick(drawer *job, const hm_tree *tree, uint32_t node, uint32_t place) {
    const double edge = job->targets->map->resolution;
    const hm_box brick = hm_brick_bounds(edge, tree->keys[node], place);
    const double lowest = hm_ground_height_of(job->ground, brick.min) + edge / 2;
    for (int z = 0; z < 8; z++) {
        const bool is_in_band =
            lowest + z * edge >= job->band[0] - edge / 2 && lowest + z * edge <= job->band[1] + edge / 2;
        const uint64_t voxels =
            is_in_band ? hm_slot_word(tree, hm_node_slot(tree, node, place), HM_BITPLANE_OCCUPIED, z) : 0;
        const double first = job->voxels;
        job->voxels += hm_count_bits(voxels);
        while (job->every > 0 && job->next < job->voxels) {
            uint64_t rest = voxels;
            for (int skipped = (int)(job->next - first); skipped > 0; skipped--) {
                rest &= rest - 1;
            }
            const int x = hm_lowest_bit(rest) % 8, y = hm_lowest_bit(rest) / 8;
            add_voxel(job, (const double[3]){brick.min[0] + (x + 0.5) * edge, brick.min[1] + (y + 0.5) * edge,
                                             brick.min[2] + (z + 0.5) * edge});
            job->next += job->every * (job->every > 1 ? hm_random_between(&job->random, 0.5, 1.5) : 1);
        }
    }
}

// The nodes are taken in the order of their places, as that of their indices differs between back ends.
static void draw_from_map(drawer *job) {
    const hm_tree tree = hm_grid_tree(&job->targets->map->grid);
    const hm_columns *columns = &job->ground->columns;
    const int per_node = HM_NODE_EDGE / columns->voxels, across = (columns->size[0] + per_node - 1) / per_node,
              along = (columns->size[1] + per_node - 1) / per_node;
    const int above = (int)ceil((fmin(job->band[1], 40) + 5) / (per_node * columns->cell));
    job->voxels = 0;
    for (int i = 0; i < across * along * 2 * above; i++) {
        const hm_key key = {columns->base.x + i % across, columns->base.y + i / across % along,
                            columns->base.z + i / across / along - above + 1};
        const uint32_t node = hm_tree_node(&tree, key);
        for (uint32_t place = 0; place < HM_NODE_SLOTS && node != HM_NO_NODE; place++) {
            if (hm_node_slot(&tree, node, place) & HM_SLOT_ANY_STRUCK) {
                draw_from_brick(job, &tree, node, place);
            }
        }
    }
}

static void draw_surfaces(drawer *job) {
    const double edge = job->targets->map->resolution;
    draw_from_map(job);
    job->every = fmax(job->voxels / (double)job->sampling->count, 1);
    draw_from_map(job);
    hm_targets_close(job->targets, job->sampling->purpose, job->every * edge * edge);
}

void hm_sample_map(const hm_ground *ground, const hm_sampling *sampling, hm_targets *targets) {
    const double lowest =
        sampling->counts_shell ? -floor_thickness : fmax(floor_thickness, 1.5 * targets->map->resolution);
    // Most of what is drawn is the building's, and is dropped.
    hm_sampling more = *sampling;
    more.count *= sampling->counts_shell ? 1 : 3;
    draw_surfaces(&(drawer){.ground = ground, .sampling = &more, .targets = targets, .band = {lowest, INFINITY}});
}

static bool is_worth_seeing(const hm_map *map, const hm_map *scanned, const double point[3]) {
    const uint32_t voxel = hm_map_voxel(map, point);
    if (voxel != 0 || hm_map_voxel(scanned, point) != 0) {
        return false;
    }
    bool is_near_free = false;
    for (int i = 0; i < 8 && !is_near_free; i++) {
        is_near_free =
            leads_to_free(map, point, (const double[3]){cos(i * HM_PI / 4), sin(i * HM_PI / 4), 0}, 0, nearest_free);
    }
    return is_near_free;
}

static void draw_space(drawer *job) {
    const hm_columns *columns = &job->ground->columns;
    const double length = columns->size[0] * columns->cell, width = columns->size[1] * columns->cell,
                 height = job->band[1] - job->band[0];
    const double spacing = sqrt(length * width / (double)job->sampling->count);
    for (int y = 0; y * spacing < width; y++) {
        for (int x = 0; x * spacing < length; x++) {
            double point[3] = {columns->origin[0] + (x + hm_random_between(&job->random, 0, 1)) * spacing,
                               columns->origin[1] + (y + hm_random_between(&job->random, 0, 1)) * spacing, 0};
            point[2] =
                hm_random_between(&job->random, job->band[0], job->band[1]) - hm_ground_height_of(job->ground, point);
            if (hm_in_scope(job->sampling->scope, point) && is_worth_seeing(job->targets->map, job->scanned, point)) {
                hm_targets_add(job->targets, point, NULL, HM_FACES_ALL_ROUND, HM_NO_OBJECT);
            }
        }
    }
    hm_targets_close(job->targets, HM_FOR_SPACE, HM_SURFACE_IN_SPACE * spacing * spacing * height);
}

void hm_sample_unseen(const hm_ground *ground, const hm_map *scanned, const double band[2], const hm_sampling *sampling,
                      hm_targets *targets) {
    drawer job = {
        .ground = ground, .sampling = sampling, .targets = targets, .scanned = scanned, .band = {band[0], band[1]}};
    draw_surfaces(&job);
    draw_space(&job);
}
