// Draws targets from a map's occupied voxels, and from its space.
#include "host/analysis/plan/map_targets.h"

#include "host/analysis/plan/surroundings.h"

// In metres.
static const double floor_thickness = 0.2; // voxels this near to the floor's level are the floor
static const double nearest_free = 4;      // to unknown space that counts; what lies deeper may be outside the building

// Draws every so many of the occupied voxels in a band of heights.
typedef struct surface_sampler {
    const hm_ground *ground;
    const hm_sampling *sampling;
    hm_targets *targets;
    const hm_map *scanned; // null where all surfaces are wanted
    double band[2];        // heights over the floor
    hm_random random;
    double voxels_passed;
    double stride;     // the mean count of voxels from one that is drawn to the next; 0 while they are only counted
    double next_drawn; // the number of that voxel
} surface_sampler;

static bool was_scanned(const hm_map *scanned, const double point[3]) {
    int64_t voxel[3];
    for (int axis = 0; axis < 3; axis++) {
        voxel[axis] = hm_lattice_voxel(scanned->resolution, point[axis]);
    }

    int offsets[3];
    const hm_key key = hm_lattice_split(voxel, offsets);
    const hm_tree tree = hm_grid_tree(&scanned->grid);
    return hm_near_surface(&tree, key, offsets, 1);
}

// Adds the targets, if any, for an occupied voxel that was drawn.
static void sample_voxel(const surface_sampler *sampler, const double point[3]) {
    const double height = hm_ground_height_of(sampler->ground, point);
    const bool is_in_band = height >= sampler->band[0] && height <= sampler->band[1];
    if (!is_in_band || !hm_in_scope(sampler->sampling->scope, point)) {
        return;
    }

    const hm_map *map = sampler->targets->map;
    double normal[3];
    const hm_facing facing = hm_facing_of(map, point, normal);
    if (facing == HM_FACES_NOWHERE) {
        return;
    }
    if (!sampler->sampling->counts_shell && facing == HM_FACES_FRONT && hm_is_shell(map, point, normal)) {
        return;
    }

    if (!sampler->scanned || !was_scanned(sampler->scanned, point)) {
        hm_targets_add(sampler->targets, point, normal, facing, HM_NO_OBJECT);
    }

    // Where the back of a surface is in view, so is a side of its object that nobody has seen.
    if (sampler->scanned && facing == HM_FACES_FRONT && hm_has_unseen_back(map, point, normal)) {
        const double backwards[3] = {-normal[0], -normal[1], -normal[2]};
        hm_targets_add(sampler->targets, point, backwards, HM_FACES_FRONT, HM_NO_OBJECT);
    }
}

// The index of a word's set bit that has `rank` others below it.
static int nth_set_bit(uint64_t word, int rank) {
    for (; rank > 0; rank--) {
        word &= word - 1;
    }
    return hm_lowest_bit(word);
}

// Passes the occupied voxels of the layer z of a brick, which are the bits of a word.
static void pass_layer(surface_sampler *sampler, const hm_box *brick, int z, uint64_t voxels) {
    const double first = sampler->voxels_passed;
    sampler->voxels_passed += hm_count_bits(voxels);
    if (sampler->stride == 0) {
        return;
    }

    const double edge = sampler->targets->map->resolution;
    while (sampler->next_drawn < sampler->voxels_passed) {
        const int bit = nth_set_bit(voxels, (int)(sampler->next_drawn - first));
        const int x = bit % 8, y = bit / 8;
        sample_voxel(sampler, (const double[3]){brick->min[0] + (x + 0.5) * edge, brick->min[1] + (y + 0.5) * edge,
                                                brick->min[2] + (z + 0.5) * edge});

        // The stride is jittered, so that it cannot fall in step with the rows of the bricks.
        double stride = sampler->stride;
        if (stride > 1) {
            stride *= hm_random_between(&sampler->random, 0.5, 1.5);
        }
        sampler->next_drawn += stride;
    }
}

static void pass_brick(surface_sampler *sampler, const hm_tree *tree, uint32_t node, uint32_t place) {
    const double edge = sampler->targets->map->resolution;
    const hm_box brick = hm_brick_bounds(edge, tree->keys[node], place);
    const uint32_t slot = hm_node_slot(tree, node, place);
    const double lowest = hm_ground_height_of(sampler->ground, brick.min) + edge / 2;
    for (int z = 0; z < 8; z++) {
        const double height = lowest + z * edge;
        if (height >= sampler->band[0] - edge / 2 && height <= sampler->band[1] + edge / 2) {
            pass_layer(sampler, &brick, z, hm_slot_word(tree, slot, HM_BITPLANE_OCCUPIED, z));
        }
    }
}

static void pass_node(surface_sampler *sampler, const hm_tree *tree, hm_key key) {
    const uint32_t node = hm_tree_node(tree, key);
    if (node == HM_NO_NODE) {
        return;
    }

    for (uint32_t place = 0; place < HM_NODE_SLOTS; place++) {
        if (hm_node_slot(tree, node, place) & HM_SLOT_ANY_STRUCK) {
            pass_brick(sampler, tree, node, place);
        }
    }
}

// The nodes are taken in the order of their keys, as that of their indices differs between back ends.
static void pass_map(surface_sampler *sampler) {
    // In metres. Nodes are searched over and under the scanner's as far as the top of the band, or of the highest hall,
    // with a margin for a floor that is not level.
    static const double highest_hall = 40, margin = 5;
    const hm_tree tree = hm_grid_tree(&sampler->targets->map->grid);
    const hm_columns *columns = &sampler->ground->columns;
    const int cells_per_node = HM_NODE_EDGE / columns->voxels;
    const int nodes_x = (columns->size[0] + cells_per_node - 1) / cells_per_node;
    const int nodes_y = (columns->size[1] + cells_per_node - 1) / cells_per_node;
    const int nodes_up = (int)ceil((fmin(sampler->band[1], highest_hall) + margin) / (cells_per_node * columns->cell));

    sampler->voxels_passed = 0;
    for (int z = 1 - nodes_up; z <= nodes_up; z++) {
        for (int y = 0; y < nodes_y; y++) {
            for (int x = 0; x < nodes_x; x++) {
                pass_node(sampler, &tree, (hm_key){columns->base.x + x, columns->base.y + y, columns->base.z + z});
            }
        }
    }
}

// Counts the voxels in a first pass, and draws about `count` of them in a second.
static void sample_surfaces(surface_sampler *sampler, size_t count) {
    pass_map(sampler);
    sampler->stride = fmax(sampler->voxels_passed / (double)count, 1);
    pass_map(sampler);

    const double edge = sampler->targets->map->resolution;
    hm_targets_end_run(sampler->targets, sampler->sampling->purpose, sampler->stride * edge * edge);
}

void hm_sample_map(const hm_ground *ground, const hm_sampling *sampling, hm_targets *targets) {
    surface_sampler sampler = {
        .ground = ground, .sampling = sampling, .targets = targets, .band = {-floor_thickness, INFINITY}};
    if (sampling->counts_shell) {
        sample_surfaces(&sampler, sampling->count);
        return;
    }

    // The floor is left out, even where its voxels are coarse. Most of what is drawn is still the building's, and is
    // dropped, so more is drawn.
    enum { OVERSAMPLING = 3 };
    sampler.band[0] = fmax(floor_thickness, 1.5 * targets->map->resolution);
    sample_surfaces(&sampler, OVERSAMPLING * sampling->count);
}

void hm_sample_space(const hm_ground *ground, const hm_space_sampling *sampling, hm_random *random,
                     hm_targets *targets) {
    const hm_columns *columns = &ground->columns;
    const double length = columns->size[0] * columns->cell, width = columns->size[1] * columns->cell;
    const double height = sampling->band[1] - sampling->band[0];
    const double spacing = sqrt(length * width / (double)sampling->count);
    for (int y = 0; y * spacing < width; y++) {
        for (int x = 0; x * spacing < length; x++) {
            double point[3] = {0};
            point[0] = columns->origin[0] + (x + hm_random_between(random, 0, 1)) * spacing;
            point[1] = columns->origin[1] + (y + hm_random_between(random, 0, 1)) * spacing;

            const double drawn = hm_random_between(random, 0, 1);
            const double share = sampling->favours_floor ? drawn * drawn : drawn;
            const double floor_z = -hm_ground_height_of(ground, point);
            point[2] = sampling->band[0] + share * height + floor_z;

            if (hm_in_scope(sampling->scope, point) && sampling->is_wanted(sampling->user, point)) {
                hm_targets_add(targets, point, NULL, HM_FACES_ALL_ROUND, HM_NO_OBJECT);
            }
        }
    }
    hm_targets_end_run(targets, HM_FOR_SPACE, HM_SURFACE_IN_SPACE * spacing * spacing * height);
}

static bool is_unknown_space(const void *user, const double point[3]) {
    const surface_sampler *sampler = user;
    const hm_map *map = sampler->targets->map;
    return hm_map_voxel(map, point) == 0 && hm_map_voxel(sampler->scanned, point) == 0 &&
           hm_is_near_free_space(map, point, nearest_free);
}

void hm_sample_unseen(const hm_ground *ground, const hm_map *scanned, const double band[2], const hm_sampling *sampling,
                      hm_targets *targets) {
    surface_sampler sampler = {
        .ground = ground, .sampling = sampling, .targets = targets, .scanned = scanned, .band = {band[0], band[1]}};
    sample_surfaces(&sampler, sampling->count);

    const hm_space_sampling space = {.scope = sampling->scope,
                                     .band = {band[0], band[1]},
                                     .count = sampling->count,
                                     .is_wanted = is_unknown_space,
                                     .user = &sampler};
    hm_sample_space(ground, &space, &sampler.random, targets);
}
