// Clusters the cells in scope, groups them by cluster, and adds up what their voxels are worth.
#include "host/change/weighing.h"

// Parts of one object are linked across gaps up to this, such as those between a rack's shelves and its sparse posts.
// Finer voxels ask for denser rays, which leave smaller gaps, and then keep neighbouring objects apart.
static const double link_distance = 0.35;
enum { MOST_LINK_VOXELS = 7 };
// Rays miss a thin plate or bar now and then however often they pass, so this many of its voxels count as one.
enum { THIN_VOXELS = 4 };
// Seen from this steeply, with this much proof, a level plate cannot have slipped between the rays either.
static const double steep_angle = 20 * HM_DEGREE;
enum { LEVEL_PROOF = 4 };

// A post fills this many voxels across when it straddles their faces, though it is hardly two wide. The sparsest
// proving rays can pass on both sides of it, so such a cluster counts only where it has full proof.
enum { POST_VOXELS = 4 };

typedef struct scales {
    const hm_sides *sides;
    hm_tree surfaces, empties;
    HM_ARRAY(hm_cell) cells; // in scope
    HM_ARRAY(uint32_t) next; // cell of the same cluster, or 0 after the last
} scales;

typedef struct tally {
    bool counts_level;
    hm_evidence evidence;
    hm_box broad_bounds;
    uint64_t broad_and_certain;
} tally;

static void cell_corner(const hm_tree *tree, uint64_t key, int64_t corner[3]) {
    for (int axis = 0; axis < 3; axis++) {
        corner[axis] = hm_key_corner(tree->keys[hm_cell_node(key)], axis) + hm_cell_corner(key, axis);
    }
}

static bool keep_in_scope(scales *job, const hm_cell_list *cells, const hm_rules *rules) {
    if (!hm_array_reserve(&job->cells, cells->count) || !hm_array_reserve(&job->next, cells->count)) {
        return false;
    }
    for (size_t i = 0; i < cells->count; i++) {
        const hm_cell cell = cells->items[i];
        int64_t corner[3];
        cell_corner(&job->surfaces, cell.key, corner);
        uint64_t scope = 0;
        for (int z = 0; z < 4; z++, corner[2]++) {
            scope |= hm_layer_quarter(hm_layer_in_scope(rules, job->sides->surfaces->resolution, corner), 0) << 16 * z;
        }
        if (cell.members & scope) {
            job->cells.items[job->cells.count++] =
                (hm_cell){cell.key, cell.members & scope, cell.broad & scope, cell.certain & scope};
        }
    }
    return true;
}

// Which stand gave the proof is not known, so all of them must be steep.
static bool is_seen_steeply(const hm_history *provers, const hm_moments *cluster, double resolution) {
    bool is_steep = provers->stands.count > 0;
    for (size_t i = 0; i < provers->stands.count && is_steep; i++) {
        double apart[3];
        for (int axis = 0; axis < 3; axis++) {
            apart[axis] = (double)cluster->sum[axis] / (double)cluster->voxels * resolution -
                          provers->stands.items[i].position[axis];
        }
        is_steep = fabs(apart[2]) >= tan(steep_angle) * hypot(apart[0], apart[1]);
    }
    return is_steep;
}

static bool add_cell(const scales *job, const hm_cell *cell, tally *sum, hm_spots *voxels) {
    hm_evidence *evidence = &sum->evidence;
    const hm_key key = job->surfaces.keys[hm_cell_node(cell->key)];
    const int x = hm_cell_corner(cell->key, 0), y = hm_cell_corner(cell->key, 1), z = hm_cell_corner(cell->key, 2);
    const uint32_t own = hm_tree_slot(&job->surfaces, key, x, y, z), other = hm_tree_slot(&job->empties, key, x, y, z);
    const uint64_t level = sum->counts_level ? hm_level_voxels(&job->surfaces, key, x, y, z) : 0;
    int64_t corner[3];
    cell_corner(&job->surfaces, cell->key, corner);
    for (uint64_t rest = cell->members; rest; rest &= rest - 1) {
        const int bit = hm_lowest_bit(rest), at[3] = {bit & 3, bit >> 2 & 3, bit >> 4};
        const int in_layer = ((x + at[0]) & 7) | ((y + at[1]) & 7) << 3;
        const hm_layer surface = hm_slot_layer(&job->surfaces, own, z + at[2]),
                       empty = hm_slot_layer(&job->empties, other, z + at[2]);
        const int proof = HM_LEVEL_SEEN - (int)(hm_layer_voxel(&empty, in_layer) & 7);
        const bool is_broad = cell->broad >> bit & 1 || (level >> bit & 1 && proof >= LEVEL_PROOF);
        evidence->broad += is_broad;
        evidence->thin += !is_broad && cell->certain >> bit & 1;
        evidence->hits += (hm_layer_voxel(&surface, in_layer) & 7) + 1;
        evidence->proof += proof;
        hm_spot middle;
        for (int axis = 0; axis < 3; axis++) {
            middle.at[axis] = ((double)(corner[axis] + at[axis]) + 0.5) * job->sides->surfaces->resolution;
        }
        if (is_broad) {
            hm_box_add(&sum->broad_bounds, middle.at);
            sum->broad_and_certain += proof == HM_LEVEL_SEEN;
        }
        if (!hm_array_push(voxels, middle)) {
            return false;
        }
    }
    return true;
}

static bool weigh_cluster(const scales *job, const hm_moments *cluster, uint32_t root, const hm_rules *rules,
                          double share, hm_differences *found) {
    const double edge = found->resolution, voxels = (double)cluster->voxels, least = share * rules->min_voxels;
    const bool counts_level = voxels >= least && is_seen_steeply(job->sides->provers, cluster, edge);
    if (voxels * edge * edge * edge < share * rules->min_volume ||
        (!counts_level && (double)cluster->broad + (double)cluster->certain / THIN_VOXELS < least)) {
        return true;
    }
    const size_t first_voxel = found->voxels.count;
    tally sum = {counts_level, {.needed = rules->min_voxels}, hm_box_empty(), 0};
    hm_evidence *evidence = &sum.evidence;
    uint32_t cell = root;
    do {
        if (!add_cell(job, &job->cells.items[cell], &sum, &found->voxels)) {
            return false;
        }
        cell = job->next.items[cell];
    } while (cell != 0);
    const hm_box *broad = &sum.broad_bounds;
    if (fmax(broad->max[0] - broad->min[0], broad->max[1] - broad->min[1]) < (POST_VOXELS - 0.5) * edge) {
        evidence->broad = sum.broad_and_certain;
    }
    evidence->worth = (double)evidence->broad + (double)evidence->thin / THIN_VOXELS;
    evidence->hits /= voxels;
    evidence->proof /= voxels;
    if (evidence->worth < least) {
        found->voxels.count = first_voxel;
        return true;
    }
    return hm_differences_add(
        found, (hm_difference){.kind = job->sides->kind, .evidence = *evidence, .first_voxel = first_voxel});
}

static hm_status weigh(hm_context *context, scales *job, const hm_rules *rules, double share, hm_differences *found,
                       hm_error *error) {
    const int link = hm_clamp((int)lround(link_distance / found->resolution), HM_MIN_LINK, MOST_LINK_VOXELS);
    hm_backend *backend = hm_context_backend(context);
    hm_linked_cells linked;
    HM_TRY(backend->operations->link_cells(backend, &job->sides->surfaces->grid,
                                           &(hm_cell_list){job->cells.items, job->cells.count}, link, &linked, error));
    uint32_t *next = memset(job->next.items, 0, job->cells.count * sizeof *next);
    for (size_t cell = job->cells.count; cell-- > 0;) {
        if (linked.roots[cell] != cell) {
            next[cell] = next[linked.roots[cell]];
            next[linked.roots[cell]] = (uint32_t)cell;
        }
    }
    const hm_moments *cluster = linked.clusters;
    for (uint32_t cell = 0; cell < job->cells.count; cell++) {
        if (linked.roots[cell] == cell && !weigh_cluster(job, cluster++, cell, rules, share, found)) {
            return hm_fail_memory(error);
        }
    }
    return HM_OK;
}

hm_status hm_weigh_changes(hm_context *context, const hm_sides *sides, const hm_cell_list *cells, const hm_rules *rules,
                           double share, hm_differences *found, hm_error *error) {
    scales job = {.sides = sides,
                  .surfaces = hm_grid_tree(&sides->surfaces->grid),
                  .empties = hm_grid_tree(&sides->empties->grid)};
    const hm_status status =
        keep_in_scope(&job, cells, rules) ? weigh(context, &job, rules, share, found, error) : hm_fail_memory(error);
    hm_array_free(&job.cells);
    hm_array_free(&job.next);
    return status;
}
