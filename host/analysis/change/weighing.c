// Turns the objects of one direction into differences.
#include "host/analysis/change/weighing.h"

typedef struct difference_report {
    const hm_map_pair *maps;
    const hm_rules *rules;
    double least_volume;
    hm_differences *found;
    hm_tree_pair trees;
} difference_report;

static int order_by_place(const void *a, const void *b) {
    const int64_t *first = ((const hm_placed_cell *)a)->corner, *second = ((const hm_placed_cell *)b)->corner;
    for (int axis = 2; axis > 0; axis--) {
        if (first[axis] != second[axis]) {
            return HM_ORDER(first[axis], second[axis]);
        }
    }
    return HM_ORDER(first[0], second[0]);
}

// Adds a cell's voxels to the list, and their levels and proof to the sums in the evidence.
static void list_voxels(const difference_report *report, const hm_placed_cell *placed, hm_evidence *evidence) {
    const hm_cell *cell = &placed->cell;
    int corner[3];
    const hm_key key = hm_lattice_split(placed->corner, corner);
    const uint32_t slot = hm_tree_slot(&report->trees.surfaces, key, corner[0], corner[1], corner[2]);
    for (int bitplane = 0; bitplane < HM_PROOF_BITPLANES; bitplane++) {
        uint64_t levels = 0;
        for (int z = 0; z < 4; z++) {
            const uint64_t layer = hm_slot_word(&report->trees.surfaces, slot, bitplane, corner[2] + z);
            levels |= hm_layer_quarter(layer, (int)(cell->key & 3)) << 16 * z;
        }
        evidence->hits += hm_count_bits(cell->members & levels) << bitplane;
        evidence->proof += hm_count_bits(cell->members & cell->proof[bitplane]) << bitplane;
    }

    hm_point_list *voxels = &report->found->voxels;
    for (uint64_t rest = cell->members; rest != 0; rest &= rest - 1) {
        const int bit = hm_lowest_bit(rest), at[3] = {bit & 3, bit >> 2 & 3, bit >> 4};
        hm_point *middle = &voxels->items[voxels->count++];
        for (int axis = 0; axis < 3; axis++) {
            middle->at[axis] = ((double)(placed->corner[axis] + at[axis]) + 0.5) * report->trees.resolution;
        }
    }
}

// The voxels next to a floor cannot be told from it, so the boxes are drawn down to it.
static void stand_on_support(const difference_report *report, hm_difference *difference) {
    hm_cluster *cluster = &difference->cluster;
    const double edge = report->trees.resolution;
    int64_t low[3], high[3];
    for (int axis = 0; axis < 3; axis++) {
        low[axis] = llround(cluster->min[axis] / edge);
        high[axis] = llround(cluster->max[axis] / edge) - 1;
    }

    int offsets[3];
    const hm_tree *model = report->maps->kind == HM_IS_MISSING ? &report->trees.surfaces : &report->trees.empties;
    const int tolerance = hm_tolerance_at(report->maps->tolerances, model, hm_lattice_split(low, offsets));
    difference->evidence.tolerance = tolerance * edge;

    double height = 0;
    if (hm_find_support(&report->trees, low, high, tolerance, &height)) {
        cluster->min[2] = height * edge;
        cluster->box.size[2] = cluster->max[2] - cluster->min[2];
        cluster->box.centre[2] = (cluster->max[2] + cluster->min[2]) / 2;
    }
}

static bool has_volume(const difference_report *report, const hm_object *object) {
    const double edge = report->trees.resolution;
    return (double)object->tally.voxels * edge * edge * edge >= report->least_volume;
}

static bool add_difference(void *user, const hm_object *object) {
    const difference_report *report = user;
    const hm_tally *tally = &object->tally;
    hm_differences *found = report->found;
    if (!has_volume(report, object)) {
        return true;
    }
    if (!hm_array_reserve(&found->voxels, found->voxels.count + tally->voxels)) {
        return false;
    }

    hm_difference difference = {.kind = report->maps->kind,
                                .evidence = {.worth = tally->worth,
                                             .needed = report->rules->min_voxels,
                                             .broad = tally->full,
                                             .thin = tally->partial},
                                .first_voxel = found->voxels.count};

    // The cells' keys depend on the order in which nodes were added, and nothing that is reported may.
    qsort(object->cells, object->count, sizeof *object->cells, order_by_place);
    for (size_t i = 0; i < object->count; i++) {
        list_voxels(report, &object->cells[i], &difference.evidence);
    }
    difference.evidence.hits = 1 + difference.evidence.hits / (double)tally->voxels;
    difference.evidence.proof /= (double)tally->voxels;

    if (!hm_differences_add(found, difference)) {
        return false;
    }
    stand_on_support(report, &found->list.items[found->list.count - 1]);
    return true;
}

static bool add_intermittent(void *user, const hm_object *object) {
    const difference_report *report = user;
    const hm_intermittent noted = {report->maps->kind, object->bounds};
    return !has_volume(report, object) || hm_array_push(&report->found->intermittent, noted);
}

hm_status hm_weigh_changes(hm_context *context, const hm_map_pair *maps, const hm_cell_list *cells,
                           const hm_rules *rules, double share, hm_differences *found, hm_error *error) {
    difference_report report = {maps, rules, share * rules->min_volume, found,
                                hm_tree_pair_of(maps->surfaces, maps->empties)};
    const hm_object_visitor visitor = {add_difference, add_intermittent, &report};
    return hm_find_objects(context, maps, cells, rules, share * rules->min_voxels, &visitor, error);
}
