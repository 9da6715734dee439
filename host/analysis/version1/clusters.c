// Links the cells in scope with a union-find, and adds up what each cluster's voxels are worth.
#include "host/analysis/version1/clusters.h"

#include <assert.h>

// Parts of one object are linked across gaps up to this, within these bounds in voxels.
static const double link_distance = 0.35;
enum { LEAST_LINK_VOXELS = 3, MOST_LINK_VOXELS = 7 };
// Rays miss a thin plate or bar now and then however often they pass, so this many of its voxels count as one.
enum { THIN_VOXELS = 4 };
// Seen from this steeply, with this much proof, a level plate cannot have slipped between the rays either.
static const double steep_angle = 20 * HM_DEGREE;
enum { LEVEL_PROOF = 4 };
// The most units of proof that a free voxel can hold. Its level is this less its proof.
enum { FULL_PROOF = 7 };
// Rays can pass to the left and the right of a cluster that is narrower than this, so it counts only where it has full
// proof.
enum { POST_VOXELS = 4 };

typedef struct linked_cell {
    hm_version1_cell cell;
    uint64_t key;
    int64_t corner[3]; // in voxels of the whole lattice
    size_t parent;     // never after the cell itself, so a cluster's root is its first cell
    size_t next;       // cell of the same cluster, or 0 after the last
} linked_cell;

typedef struct cluster_builder {
    const hm_version1_map_pair *pair;
    const hm_rules *rules;
    double share;
    hm_differences *found;
    HM_ARRAY(linked_cell) cells;
} cluster_builder;

// Copies the cells that have members in scope, each as a cluster of its own. False where memory runs out.
static bool keep_in_scope(cluster_builder *builder, const hm_version1_cells *cells) {
    for (size_t i = 0; i < cells->count; i++) {
        const hm_version1_cell *cell = &cells->items[i];
        const hm_key node = builder->pair->surfaces.keys[cell->node];
        linked_cell kept = {.cell = *cell,
                            .key = hm_version1_cell_key(cell->node, cell->x, cell->y, cell->z),
                            .corner = {hm_key_corner(node, 0) + cell->x, hm_key_corner(node, 1) + cell->y,
                                       hm_key_corner(node, 2) + cell->z},
                            .parent = builder->cells.count};

        uint64_t scope = 0;
        for (int z = 0; z < 4; z++) {
            const int64_t corner[3] = {kept.corner[0], kept.corner[1], kept.corner[2] + z};
            scope |= hm_version1_square(hm_layer_in_scope(builder->rules, builder->found->resolution, corner), 0, 0)
                     << 16 * z;
        }
        kept.cell.members &= scope;
        kept.cell.broad &= scope;
        kept.cell.certain &= scope;

        if (kept.cell.members != 0 && !hm_array_push(&builder->cells, kept)) {
            return false;
        }
    }
    return true;
}

// It halves the path on its way.
static size_t find_root(linked_cell *cells, size_t index) {
    while (cells[index].parent != index) {
        cells[index].parent = cells[cells[index].parent].parent;
        index = cells[index].parent;
    }
    return index;
}

// The earlier root stays one.
static void join_roots(linked_cell *cells, size_t a, size_t b) {
    assert(cells[a].parent == a && cells[b].parent == b);
    if (a < b) {
        cells[b].parent = a;
    } else {
        cells[a].parent = b;
    }
}

static int order_key_and_cell(const void *key, const void *cell) {
    return HM_ORDER(*(const uint64_t *)key, ((const linked_cell *)cell)->key);
}

// The cell at these offsets from another, or null.
static const linked_cell *find_neighbour(const cluster_builder *builder, const hm_version1_cell *cell,
                                         const int offset[3]) {
    const hm_tree *tree = &builder->pair->surfaces;
    const int x = cell->x + offset[0], y = cell->y + offset[1], z = cell->z + offset[2];
    const uint32_t node = hm_tree_node(tree, hm_key_at(tree->keys[cell->node], x, y, z));
    if (!(hm_node_slot(tree, node, hm_slot_place(x, y, z)) & HM_SLOT_ANY_STRUCK)) {
        return NULL;
    }

    const uint64_t key = hm_version1_cell_key(node, x, y, z);
    return bsearch(&key, builder->cells.items, builder->cells.count, sizeof *builder->cells.items, order_key_and_cell);
}

// Which of a cell's four columns on one axis lie within `reach` of a coordinate: `width` bits for each.
static uint64_t columns_near(int coordinate, int reach, int width) {
    const int low = hm_max(coordinate - reach, 0), high = hm_min(coordinate + reach, 3);
    if (low > high) {
        return 0;
    }
    return UINT64_MAX >> (64 - width * (high - low + 1)) << width * low;
}

// Whether a member of one cell is within `reach` of a member of another, which lies at these offsets from it.
static bool cells_touch(uint64_t members, uint64_t others, const int offset[3], int reach) {
    for (; members; members &= members - 1) {
        const int bit = hm_lowest_bit(members);

        // The factors repeat a mask in each row of a cell, and in each layer.
        const uint64_t near_x = columns_near((bit & 3) - offset[0], reach, 1) * 0x1111111111111111U;
        const uint64_t near_y = columns_near((bit >> 2 & 3) - offset[1], reach, 4) * 0x0001000100010001U;
        const uint64_t near_z = columns_near((bit >> 4) - offset[2], reach, 16);
        if (others & near_x & near_y & near_z) {
            return true;
        }
    }
    return false;
}

// Joins a cell to those that it touches in one half of its neighbourhood. The cells in the other half do the rest.
static void link_cell(const cluster_builder *builder, size_t index, int reach) {
    linked_cell *cells = builder->cells.items;
    const int radius = (reach + 3) / 4, side = 2 * radius + 1;
    for (int i = 0; i < side * side * side / 2; i++) {
        const int offset[3] = {4 * (i % side - radius), 4 * (i / side % side - radius),
                               4 * (i / (side * side) - radius)};
        const linked_cell *other = find_neighbour(builder, &cells[index].cell, offset);
        if (!other) {
            continue;
        }

        const size_t a = find_root(cells, index), b = find_root(cells, other->parent);
        if (a != b && cells_touch(cells[index].cell.members, other->cell.members, offset, reach)) {
            join_roots(cells, a, b);
        }
    }
}

static void link_cells(const cluster_builder *builder) {
    const int reach =
        hm_clamp((int)lround(link_distance / builder->found->resolution), LEAST_LINK_VOXELS, MOST_LINK_VOXELS);
    for (size_t i = 0; i < builder->cells.count; i++) {
        link_cell(builder, i, reach);
    }

    // Going backwards leaves each cluster's list in the order of the cells.
    linked_cell *cells = builder->cells.items;
    for (size_t i = builder->cells.count; i-- > 0;) {
        const size_t root = find_root(cells, i);
        if (root != i) {
            cells[i].next = cells[root].next;
            cells[root].next = i;
        }
    }
}

static const linked_cell *next_cell(const cluster_builder *builder, const linked_cell *cell) {
    return cell->next != 0 ? &builder->cells.items[cell->next] : NULL;
}

typedef struct cluster_size {
    int64_t voxels, broad, certain;
    int64_t sum[3]; // of its voxels' indices
} cluster_size;

static cluster_size measure_cluster(const cluster_builder *builder, const linked_cell *root) {
    cluster_size size = {0};
    for (const linked_cell *part = root; part; part = next_cell(builder, part)) {
        size.voxels += hm_count_bits(part->cell.members);
        size.broad += hm_count_bits(part->cell.broad);
        size.certain += hm_count_bits(part->cell.certain);
        for (uint64_t rest = part->cell.members; rest; rest &= rest - 1) {
            for (int axis = 0; axis < 3; axis++) {
                size.sum[axis] += part->corner[axis] + (hm_lowest_bit(rest) >> 2 * axis & 3);
            }
        }
    }
    return size;
}

// It is not known which sensor origin gave the proof, so the cluster must be seen steeply from all of them.
static bool is_seen_steeply(const hm_history *empty_history, const cluster_size *size, double edge) {
    for (size_t i = 0; i < empty_history->sensor_origins.count; i++) {
        double apart[3];
        for (int axis = 0; axis < 3; axis++) {
            apart[axis] = (double)size->sum[axis] / (double)size->voxels * edge -
                          empty_history->sensor_origins.items[i].position[axis];
        }

        if (!(fabs(apart[2]) >= tan(steep_angle) * hypot(apart[0], apart[1]))) {
            return false;
        }
    }
    return empty_history->sensor_origins.count > 0;
}

typedef struct voxel_tally {
    bool counts_level;          // the voxels of level plates count as broad
    uint64_t broad;             // the voxels that count in full
    uint64_t broad_and_certain; // those of them that have full proof
    uint64_t thin;              // the other voxels that have full proof
    double hits, proof;         // the sums of the levels by which the voxels are occupied, and of their units of proof
    hm_box broad_bounds;
} voxel_tally;

// Counts a cell's voxels, and appends them to those that were found.
static bool add_voxels(const cluster_builder *builder, const linked_cell *part, voxel_tally *sum) {
    const hm_tree *surfaces = &builder->pair->surfaces, *empties = &builder->pair->empties;
    const hm_version1_cell *cell = &part->cell;
    const uint32_t surface_slot = hm_tree_slot(surfaces, surfaces->keys[cell->node], cell->x, cell->y, cell->z);
    const uint32_t empty_slot = hm_tree_slot(empties, surfaces->keys[cell->node], cell->x, cell->y, cell->z);
    const uint64_t level = sum->counts_level ? hm_version1_level_voxels(surfaces, cell) : 0;

    for (uint64_t rest = cell->members; rest; rest &= rest - 1) {
        const int bit = hm_lowest_bit(rest), at[3] = {bit & 3, bit >> 2 & 3, bit >> 4};
        hm_point middle;
        for (int axis = 0; axis < 3; axis++) {
            middle.at[axis] = ((double)(part->corner[axis] + at[axis]) + 0.5) * builder->found->resolution;
        }
        if (!hm_array_push(&builder->found->voxels, middle)) {
            return false;
        }

        const int in_layer = ((cell->x + at[0]) & 7) | ((cell->y + at[1]) & 7) << 3;
        const hm_layer surface = hm_slot_layer(surfaces, surface_slot, cell->z + at[2]);
        const hm_layer empty = hm_slot_layer(empties, empty_slot, cell->z + at[2]);
        const int proof = FULL_PROOF - (int)(hm_layer_voxel(&empty, in_layer) & 7);
        sum->hits += (hm_layer_voxel(&surface, in_layer) & 7) + 1;
        sum->proof += proof;

        const bool is_upright_face = cell->broad >> bit & 1;
        const bool is_proven_plate = (level >> bit & 1) && proof >= LEVEL_PROOF;
        if (is_upright_face || is_proven_plate) {
            sum->broad++;
            sum->broad_and_certain += proof == FULL_PROOF;
            hm_box_add(&sum->broad_bounds, middle.at);
        } else {
            sum->thin += cell->certain >> bit & 1;
        }
    }
    return true;
}

// Adds a cluster to the differences if its evidence is enough. False where memory runs out.
static bool weigh_cluster(const cluster_builder *builder, const linked_cell *root) {
    hm_differences *found = builder->found;
    const cluster_size size = measure_cluster(builder, root);
    const double edge = found->resolution, voxels = (double)size.voxels;
    const double least = builder->share * builder->rules->min_voxels;
    const bool counts_level = voxels >= least && is_seen_steeply(builder->pair->empty_history, &size, edge);
    if (voxels * edge * edge * edge < builder->share * builder->rules->min_volume) {
        return true;
    }

    // Most clusters can be ruled out without a look at each voxel.
    if (!counts_level && (double)size.broad + (double)size.certain / THIN_VOXELS < least) {
        return true;
    }

    const size_t first_voxel = found->voxels.count;
    voxel_tally sum = {.counts_level = counts_level, .broad_bounds = hm_box_empty()};
    for (const linked_cell *part = root; part; part = next_cell(builder, part)) {
        if (!add_voxels(builder, part, &sum)) {
            return false;
        }
    }

    const hm_box *bounds = &sum.broad_bounds;
    const double width = fmax(bounds->max[0] - bounds->min[0], bounds->max[1] - bounds->min[1]);
    const bool is_post = width < (POST_VOXELS - 0.5) * edge;
    const uint64_t broad = is_post ? sum.broad_and_certain : sum.broad;
    const hm_evidence evidence = {.worth = (double)broad + (double)sum.thin / THIN_VOXELS,
                                  .needed = builder->rules->min_voxels,
                                  .broad = broad,
                                  .thin = sum.thin,
                                  .hits = sum.hits / voxels,
                                  .proof = sum.proof / voxels};
    if (evidence.worth < least) {
        found->voxels.count = first_voxel;
        return true;
    }
    return hm_differences_add(
        found, (hm_difference){.kind = builder->pair->kind, .evidence = evidence, .first_voxel = first_voxel});
}

static bool build_clusters(cluster_builder *builder, const hm_version1_cells *cells) {
    if (!keep_in_scope(builder, cells)) {
        return false;
    }
    link_cells(builder);

    for (size_t i = 0; i < builder->cells.count; i++) {
        const linked_cell *cell = &builder->cells.items[i];
        if (cell->parent == i && !weigh_cluster(builder, cell)) {
            return false;
        }
    }
    return true;
}

bool hm_version1_add_clusters(const hm_version1_map_pair *pair, const hm_version1_cells *cells, const hm_rules *rules,
                              double share, hm_differences *found) {
    cluster_builder builder = {.pair = pair, .rules = rules, .share = share, .found = found};
    const bool is_built = build_clusters(&builder, cells);
    hm_array_free(&builder.cells);
    return is_built;
}
